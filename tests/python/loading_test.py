"""Imports from files and from rows."""

import collections
import os
import unittest
from pathlib import Path

import starmatch
from scratch import RING_SIZE, ScratchTest
from starmatch import Source


class LoadingTest(ScratchTest):
    def loaded(self, *graphs, **options):
        """The nodes by id, with their labels and other properties, and the edges."""
        starmatch.load("g.db", *graphs, replace=True, **options)
        with starmatch.connect("g.db") as db:
            nodes = {n.properties.pop("id"): (*sorted(n.labels), n.properties)
                     for n, in db.execute("MATCH (n) RETURN n")}
            return nodes, db.execute("MATCH (a)-[r]->(b) RETURN a.id, b.id, type(r), properties(r) ORDER BY a.id").all()

    def test_files(self):
        Path("people.csv").write_text("id,name\n1,Ann\n")
        Path("more.csv").write_text("2,Bob\n")
        Path("knows.csv").write_text("1,2,5\n")
        graph = self.loaded(nodes={"A:B": ["people.csv", Path("more.csv")]},
                            edges={"T": Source(Path("knows.csv"), ":START_ID,:END_ID,w:float")})
        self.assertEqual(graph, ({1: ("A", "B", {"name": "Ann"}), 2: ("A", "B", {"name": "Bob"})},
                                 [(1, 2, "T", {"w": 5.0})]))

    def test_options(self):
        self.assertEqual(starmatch.load("g.db", "ring.txt")[:3], (RING_SIZE, RING_SIZE, 0))
        self.assertRaises(starmatch.StorageError, starmatch.load, "g.db", "ring.txt")
        self.assertEqual(starmatch.load("g.db", [(1, 2), (2, 1), (1, 1)], replace=True, simple=True)[:3], (2, 1, 2))
        Path("words.txt").write_text("a,b!c\nd,e!f\n")
        self.assertEqual(set(self.loaded("words.txt", delimiter="!", header=False)[0]), {"a,b", "c", "d,e", "f"})
        self.assertEqual(set(self.loaded("words.txt", delimiter="!", header=True)[0]), {"d,e", "f"})

    def test_encoding_and_decimal_mark(self):
        Path("nodes.csv").write_text("id\tname\tx\n1\tЯ\t1,500\n", encoding="koi8-r")
        self.assertEqual(self.loaded(nodes="nodes.csv", encoding="KOI8-R", decimal_mark=",")[0],
                         {1: ({"name": "Я", "x": 1.5},)})

    def test_append_and_export(self):
        starmatch.load("first.db", nodes={"A": [1, 2]})
        starmatch.load("first.db", edges={"T": [(1, 2, {"w": 1})]}, append=True)
        self.connect("first.db").export("out")
        self.assertEqual(self.loaded(nodes="out/nodes.csv", edges="out/edges.csv"),
                         ({1: ("A", {}), 2: ("A", {})}, [(1, 2, "T", {"w": 1})]))

    def test_skipping(self):
        loaded = starmatch.load("a.db", nodes=[1, 2], edges=[(1, 2), (1, 9), (None, 2)], skip_bad_rows=True)
        self.assertEqual((loaded.relationships, loaded.skipped_rows), (1, 2))
        self.assertEqual(starmatch.load("b.db", nodes=[1], edges=[(1, 1), (1, 987)], rejects="bad").skipped_rows, 1)
        self.assertIn("987", Path("bad").read_text())
        self.assertRaises(starmatch.InputError, starmatch.load, "c.db", [(None, 2)], skip_bad_rows=True, rejects="bad")

    def test_shapes_of_rows(self):
        Person = collections.namedtuple("Person", "name id")
        properties = {"text": "007\0,\"", "none": None, "flags": (True, False), "x": 1.0, ":LABEL": ["A", "B"]}
        nodes = [1, (2,), (3, properties), {"k": 1, "ID": 4, ":LABEL": "C;D"}, {"code": 5}, Person("Ann", 6)]
        edges = [(1, 2), [2, 3, {"w": 2}], {"w": 3, "dst": 4, "src": 3, ":TYPE": "U"}, {"a": 4, "b": 5, "w": [4]}]
        self.assertEqual(self.loaded(nodes=iter(nodes), edges={"T": edges}), (
            {1: ({},), 2: ({},), 3: ("A", "B", {"text": "007\0,\"", "flags": [True, False], "x": 1.0}),
             4: ("C", "D", {"k": 1}), 5: ({"code": 5},), 6: ({"name": "Ann"},)},
            [(1, 2, "T", {}), (2, 3, "T", {"w": 2}), (3, 4, "U", {"w": 3}), (4, 5, "T", {"w": [4]})]))
        self.assertIn(":LABEL", properties)

    def test_rows_beside_files_and_id_spaces(self):
        Path("cities.csv").write_text("id:ID(City)\n1\n")
        starmatch.load("g.db", nodes={"City": "cities.csv", "Person": Source([1], "id:ID(Person)")},
                       edges=Source([(1, 1)], ":START_ID(Person),:END_ID(City)"))
        self.assertEqual(self.connect("g.db").match("(:Person)-->(:City)").value(), 1)

    def test_no_rows(self):
        self.assertEqual(self.loaded(nodes=[1], edges=[]), ({1: ({},)}, []))
        self.assertEqual(self.loaded([]), ({}, []))

    def test_bad_rows_are_named_and_leave_nothing(self):
        before = sorted(os.listdir())
        for part, sources in [
            ("relationship row 2: expected", {"edges": [(1, 2), (1, 2, 0.5)]}),
            ("relationship row 1: expected", {"edges": iter(["ab"])}),
            ("relationship row 1: an id", {"edges": [(1.5, 2)]}),
            ("node row 1: .*64 bits", {"nodes": [2**64]}),
            ("node row 2: .*dict", {"nodes": [1, (2, {"k": {}})]}),
            ("node row 1: .*list", {"nodes": [(1, {"k": [[1]]})]}),
            ("node row 1: .*key", {"nodes": [(1, {2: 3})]}),
            ("node row 1: .*label", {"nodes": [(1, {":LABEL": [7]})]}),
            ('2.*"1"', {"nodes": [1, 1]}),
            ('"9"', {"nodes": [1], "edges": [(1, 9)]}),
        ]:
            self.assertRaisesRegex(starmatch.InputError, part, starmatch.load, "g.db", **sources)
        self.assertRaises(ZeroDivisionError, starmatch.load, "g.db", ((1, 1 // i) for i in (1, 0)))
        self.assertRaises(TypeError, starmatch.load, "g.db", nodes={"ann": {"age": 3}})
        self.assertRaises(starmatch.UsageError, starmatch.load, "g.db")
        self.assertEqual(sorted(os.listdir()), before)


if __name__ == "__main__":
    unittest.main()
