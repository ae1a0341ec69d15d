"""To and from pandas, numpy and networkx."""

import unittest

import networkx
import numpy
import pandas

import starmatch
from scratch import ScratchTest


class PandasTest(ScratchTest):
    def test_no_integer_is_rounded(self):
        big = 2**62 + 1
        frame = self.db.execute("UNWIND $rows AS r RETURN r[0] AS i, r[1] AS gap, r[2] AS mixed, r[3] AS b, r[4] AS l",
                                rows=[[1, big, big, True, [1]], [2, None, 0.5, None, [2]]]).to_pandas()
        self.assertEqual(list(map(str, frame.dtypes)), ["int64", "Int64", "object", "boolean", "object"])
        self.assertEqual([frame[name][0] for name in frame], [1, big, big, True, [1]])

    def test_no_rows(self):
        frame = self.db.execute("MATCH (n) RETURN n.a AS a, n.b AS b").to_pandas()
        self.assertEqual((list(frame), len(frame)), (["a", "b"], 0))

    def test_frames_are_loaded(self):
        people = pandas.DataFrame({
            "age": pandas.array([30, None], dtype="Int64"), "read": [0.5, numpy.nan],
            "born": pandas.to_datetime(["2001-02-03", None]), "tags": [numpy.array([1, 2]), None],
            ":LABEL": pandas.Categorical(["A", None])}, index=pandas.Index(["007", "8"], name="id"))
        knows = pandas.DataFrame({"w": numpy.arange(25_000), "Source": "007", "Target": "8"})
        starmatch.load("g.db", nodes=people, edges={"T": knows})
        a, b, total = self.connect("g.db").execute("MATCH (a:A)-[r:T]->(b) RETURN a, b, sum(r.w)").one()
        self.assertEqual(a.properties,
                         {"id": "007", "age": 30, "read": 0.5, "born": "2001-02-03T00:00:00", "tags": [1, 2]})
        self.assertEqual((b.properties, b.labels, total), ({"id": "8"}, set(), sum(range(25_000))))

    def test_numpy_values(self):
        given = [numpy.int32(1), numpy.float32(0.5), numpy.float64(2), numpy.longdouble(3), numpy.bool_(True),
                 numpy.str_("a"), numpy.eye(1), pandas.Series([1]), pandas.NA, numpy.datetime64("2001-02-03", "ns")]
        self.assertEqual(repr(self.db.execute("RETURN $x", x=given).value()),
                         repr([1, 0.5, 2.0, 3.0, True, "a", [[1.0]], [1], None, "2001-02-03T00:00:00"]))
        self.assertEqual(starmatch.load("g.db", numpy.array([[1, 2], [2, 3]]))[:2], (3, 2))


class NetworkxTest(ScratchTest):
    def test_round_trip(self):
        graph = networkx.MultiDiGraph()
        graph.add_nodes_from([("a", {"id": "a", "labels": 1, ":LABEL": ["A", "B"]}), ("b", {"id": "b", ":LABEL": []}),
                              ("alone", {"id": "alone", ":LABEL": []})])
        graph.add_edges_from([("a", "b", {":TYPE": "T", "type": 1, "key": 2}), ("a", "b", {":TYPE": "U"}),
                              ("b", "b", {":TYPE": "T"})])
        starmatch.load("g.db", graph)
        back = self.connect("g.db").to_networkx()
        self.assertEqual(dict(back.nodes(data=True)), dict(graph.nodes(data=True)))
        self.assertCountEqual(back.edges(data=True), graph.edges(data=True))

    def test_triangles_agree(self):
        for graph in networkx.karate_club_graph(), networkx.triangular_lattice_graph(3, 4):
            starmatch.load("g.db", graph, replace=True)
            with starmatch.connect("g.db") as db:
                self.assertEqual(db.match("(a)--(b)--(c)--(a)").value(), 2 * sum(networkx.triangles(graph).values()))

    def test_subgraph_of_a_result(self):
        ring = self.connect("ring.txt")
        graph = ring.execute("MATCH p = ({id: 0})-[*..2]->() RETURN {paths: collect(p)}").to_networkx("id")
        self.assertCountEqual(graph.edges(), [(0, 1), (1, 2)])
        bare = "MATCH ({id: 0})-[r]->() RETURN r"
        self.assertEqual(len(ring.execute(bare).to_networkx()), 2)
        self.assertRaisesRegex(starmatch.UsageError, "without its nodes", ring.execute(bare).to_networkx, "id")

    def test_nodes_are_never_merged(self):
        self.db.execute("CREATE ({id: 1}), ({id: 1})")
        self.assertRaisesRegex(starmatch.UsageError, "key=None", self.db.to_networkx)
        self.assertEqual(len(self.db.to_networkx(None)), 2)


if __name__ == "__main__":
    unittest.main()
