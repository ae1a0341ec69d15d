"""Statements, values, failures, transactions and reports."""

import datetime
import enum
import math
import pickle
import random
import unittest
from pathlib import Path

import starmatch
from scratch import ENDLESS_COUNT, RING_SIZE, ScratchTest
from starmatch import Changes

AWKWARD_TEXTS = ["", "it's", '"', "\\", "\\'", "\\u0041", "`", "``", "a\0b", "\r\n\t", "é☃\U0001F600", "$x", "null",
                 "'] + [1] //", "/* */", ";", "\ufeff", "\u2028"]
SCALARS = [None, True, False, 0, -1, 2**63 - 1, -2**63, 1.0, -0.0, 0.1, 1e22, 5e-324, -1.7976931348623157e308,
           math.inf, -math.inf, math.nan, *AWKWARD_TEXTS]


def random_value(rng, depth):
    kind = rng.randrange(3) if depth else 0
    if kind == 0:
        return rng.choice(SCALARS)
    items = [random_value(rng, depth - 1) for _ in range(rng.randrange(4))]
    keys = sorted(rng.sample([text for text in AWKWARD_TEXTS if "\0" not in text], len(items)))
    return items if kind == 1 else dict(zip(keys, items))


class ValuesTest(ScratchTest):
    def echo(self, value):
        return self.db.execute("RETURN $x", x=value).value()

    def test_parameters_come_back_as_they_went(self):
        rng = random.Random(1)
        for value in [*SCALARS, SCALARS, *(random_value(rng, 4) for _ in range(200))]:
            self.assertEqual(repr(self.echo(value)), repr(value))  # which tells 1 from 1.0 and True

    def test_other_python_types(self):
        class Colour(str, enum.Enum):
            RED = "red"

        class Level(enum.IntEnum):
            HIGH = 3

        given = [(1, 2), {3}, range(2), Colour.RED, Level.HIGH, {Colour.RED: 1}, datetime.date(2020, 1, 2)]
        self.assertEqual(self.echo(given), [[1, 2], [3], [0, 1], "red", 3, {"red": 1}, "2020-01-02"])

    def test_long_list(self):
        self.assertEqual(self.db.execute("UNWIND $x AS i RETURN sum(i)", x=range(200_000)).value(), sum(range(200_000)))

    def test_values_that_cypher_lacks(self):
        loop = []
        loop.append(loop)
        node = self.db.execute("CREATE (n) RETURN n").value()
        for value, error in [(2**63, OverflowError), (-2**63 - 1, OverflowError), (b"1", TypeError), (1j, TypeError),
                             ({1: 2}, TypeError), ({"\0": 1}, ValueError), ("\ud800", UnicodeError),
                             (loop, RecursionError), (node, TypeError)]:
            self.assertRaises(error, self.echo, value)
            self.assertRaises(error, self.echo, [value])

    def test_ways_to_pass_parameters(self):
        result = self.db.execute("RETURN $a, $cypher, $0", {"a": 1, "0": 3, "idle": 4}, cypher=2)
        self.assertEqual(result.one(), (1, 2, 3))
        self.assertEqual(self.db.execute("RETURN $a", parameters={"a": 1}).value(), 1)
        self.assertRaisesRegex(starmatch.UsageError, r"\$b has no value", self.db.execute, "RETURN $a, $b", a=1)
        self.assertRaises(TypeError, self.db.execute, "RETURN $a", [1])

    def test_elements(self):
        self.db.execute("CREATE (:A:B {k: [1, 2]})<-[:T {w: 0.5}]-({name: 'é'})")
        path, a, r, b, nested, ids = self.db.execute(
            "MATCH p = (a:A)-[r]-(b) RETURN p, a, r, b, {all: [a, r]}, [id(a), id(r), id(b)]").one()
        self.db.close()
        self.assertEqual(a, starmatch.Node(ids[0], frozenset("AB"), {"k": [1, 2]}))
        self.assertEqual(r, starmatch.Relationship(ids[1], "T", ids[2], ids[0], {"w": 0.5}))
        self.assertEqual(path, starmatch.Path([a, b], [r]))
        self.assertEqual(nested, {"all": [a, r]})
        self.assertEqual((b["name"], b.get("k"), "name" in b, b.labels), ("é", None, True, set()))
        self.assertEqual(len({a, b, *path.nodes, r, path, pickle.loads(pickle.dumps(path))}), 4)


class ResultsTest(ScratchTest):
    def numbers(self, last):
        return self.db.execute("UNWIND range(1, $last) AS i RETURN i, -i AS minus", last=last)

    def test_rows_are_given_once(self):
        result = self.numbers(4)
        self.assertEqual((result.columns, next(result)), (["i", "minus"], (1, -1)))
        self.assertEqual(next(result.dicts()), {"i": 2, "minus": -2})
        self.assertEqual((result.all(), list(result)), ([(3, -3), (4, -4)], []))

    def test_one_and_value(self):
        self.assertRaisesRegex(starmatch.UsageError, "has none", self.numbers(0).one)
        self.assertRaisesRegex(starmatch.UsageError, "has more", self.numbers(2).one)
        self.assertRaisesRegex(starmatch.UsageError, "one column", self.numbers(1).value)

    def test_results_interleave_with_writes(self):
        self.db.execute("UNWIND range(1, 20) AS i CREATE ({i: i})")
        for node, in self.db.execute("MATCH (n) RETURN n"):
            self.db.execute("CREATE ({i: $i})", i=-node["i"])
        self.assertEqual(self.db.execute("MATCH (n) RETURN count(*), sum(n.i)").one(), (40, 0))

    def test_a_result_that_was_cut_short_never_looks_complete(self):
        with self.numbers(3) as result:
            next(result)
        self.assertRaises(starmatch.UsageError, result.all)
        result = self.numbers(3)
        self.db.interrupt()
        self.assertRaises(starmatch.Interrupted, result.all)
        self.assertRaises(starmatch.UsageError, result.all)

    def test_missing_names(self):
        self.assertEqual(self.db.execute("MATCH (n:Persn) RETURN n").missing_names, ["Persn"])

    def test_failures_by_status(self):
        Path("bad.csv").write_text("source,target,w:int\n1,2,x\n")
        for error, status, part, call in [
            (starmatch.QueryError, 1, "line 1", lambda: self.db.execute("RETURN (")),
            (starmatch.UsageError, 2, "64 MiB", lambda: starmatch.connect("ring.txt", memory="64MB")),
            (starmatch.UsageError, 2, "size", lambda: starmatch.connect("ring.txt", memory="much")),
            (starmatch.UsageError, 2, "threads", lambda: starmatch.connect("ring.txt", threads=-1)),
            (starmatch.InputError, 3, "line 2", lambda: starmatch.connect("bad.csv")),
            (starmatch.StorageError, 4, "absent", lambda: starmatch.connect("absent")),
            (starmatch.LimitError, 5, "time", lambda: self.connect("ring.txt", timeout=0.5).execute(ENDLESS_COUNT)),
            (starmatch.UnsupportedError, 6, "date", lambda: self.db.execute("RETURN date()")),
        ]:
            with self.assertRaisesRegex(error, part) as caught:
                call()
            copy = pickle.loads(pickle.dumps(caught.exception))
            self.assertEqual((copy.status, str(copy)), (status, str(caught.exception)))


class WritesTest(ScratchTest):
    def test_changes_and_info(self):
        beside = self.db.beside()
        changes = self.db.execute("CREATE (:A {k: 1, j: 2})-[:T]->(), (:A:B)").changes
        self.assertEqual(changes, Changes(nodes_created=3, relationships_created=1, properties_set=2, labels_added=3))
        self.assertEqual(beside.info()[:5], (3, 1, {"A": 2, "B": 1}, {"T": 1}, {"k": 1, "j": 1}))

    def test_transaction_commits_or_rolls_back(self):
        beside = self.db.beside()
        with self.db.transaction():
            self.db.execute("CREATE ()")
            self.assertRaises(starmatch.QueryError, self.db.execute, "CREATE (n) SET n.k = 1 / 0")
            self.assertRaisesRegex(starmatch.UsageError, "nest", self.db.transaction().__enter__)
            self.assertTrue(self.db.in_transaction)
            self.assertEqual((self.count_nodes(self.db), self.count_nodes(beside)), (1, 0))
        with self.assertRaises(KeyError), self.db.transaction():
            self.db.execute("CREATE ()")
            raise KeyError
        self.assertEqual((self.db.in_transaction, self.count_nodes(self.db), self.count_nodes(beside)), (False, 1, 1))

    def test_closing_inside_a_transaction_is_not_taken_for_a_commit(self):
        with self.assertRaisesRegex(starmatch.UsageError, "closed"), self.db.transaction():
            self.db.execute("CREATE ()")
            self.db.close()
        self.assertEqual(self.count_nodes(self.connect("empty.db")), 0)

    def test_execute_many_is_atomic(self):
        cypher = "MERGE (n:N {k: 6 / $k})"
        self.assertEqual(self.db.execute_many(cypher, ({"k": k} for k in (1, 2, 1))).nodes_created, 2)
        self.assertRaises(starmatch.QueryError, self.db.execute_many, cypher, [{"k": 3}, {"k": 0}])
        self.assertEqual(self.count_nodes(self.db), 2)

    def test_script(self):
        script = "CREATE ({k: 'é;'});\nCREATE ({k: $k});\nRETURN x;\nCREATE ()"
        self.assertRaisesRegex(starmatch.QueryError, "line 3", self.db.execute_script, script, k="b")
        self.db.execute_script("// nothing")
        self.assertEqual(self.db.execute("MATCH (n) RETURN n.k ORDER BY n.k").all(), [("b",), ("é;",)])

    def test_maintenance(self):
        ring = self.connect("ring.txt", memory="64MiB", threads=1)
        ring.execute("CREATE ()")
        ring.optimize()
        ring.check()
        ring.backup(Path("copy.db"))
        self.assertEqual(self.count_nodes(self.connect("copy.db")), RING_SIZE + 1)
        self.assertGreater(ring.counters()["store_bytes_read"], 0)


class ReportsTest(ScratchTest):
    def test_reports(self):
        Path("kite.txt").write_text("1 2\n2 3\n3 1\n3 4\n")
        Path("triangle").write_text("(a)--(b)--(c)--(a)")
        db, triangle = self.connect("kite.txt"), "(a)--(b)--(c)--(a)"
        self.assertEqual(db.match(triangle).value(), 6)
        self.assertEqual(db.match(Path("triangle"), unique=True).value(), 1)
        self.assertEqual(db.match("(a)--(b)--(c)", unique=True, induced=True).value(), 2)
        self.assertIs(db.match(triangle + " WHERE a.id = $id", "exists", parameters={"id": 4}).value(), False)
        self.assertEqual([len(db.match(triangle, "list", limit=limit).all()) for limit in (0, 4, None)], [0, 4, 6])
        self.assertEqual(sorted(db.match(triangle, "nodes")), [(i, role) for i in (1, 2, 3) for role in "abc"])
        self.assertEqual(sorted(db.match(triangle, "edges")), [(1, 2), (2, 3), (3, 1)])
        self.assertEqual(db.match("(a)--(b)", "rank", unique=True, limit=1).all(), [(3, 3)])
        self.assertRaisesRegex(starmatch.UsageError, "Choose from count", db.match, triangle, "sum")

    def test_precision(self):
        ring = self.connect("ring.txt")
        sizes = [len(ring.match("(a)-->(b)-->(c)-->(a)", "edges", precision=p).all()) for p in ("local", "exact")]
        self.assertEqual(sizes, [RING_SIZE, 0])


class EdgeTestsTest(ScratchTest):
    def test_many_pairs(self):
        rng = random.Random(2)
        pairs = [(a, a + rng.randrange(-2, 3)) for a in rng.choices(range(2, RING_SIZE - 2), k=70_000)]
        ring = self.connect("ring.txt")
        self.assertEqual(ring.has_edges(iter(pairs)), [b - a == 1 for a, b in pairs])
        self.assertEqual(ring.has_edges(pairs, "EDGE", undirected=True), [abs(b - a) == 1 for a, b in pairs])

    def test_ends(self):
        ring = self.connect("ring.txt")
        one, new = ring.execute("MATCH (a {id: 1}) CREATE (a)-[:T]->(b) RETURN a, b").one()
        self.assertEqual(ring.has_edges([(0, one), (one, "2"), (1, new), (new, 1), (1, "absent"), (2**70, 1)]),
                         [True, True, True, False, False, False])
        self.assertEqual([ring.has_edge(one, new, type) for type in ("T", "EDGE", "U")], [True, False, False])
        self.assertRaises(TypeError, ring.has_edge, 1.5, 2)

    def test_labels_tell_id_spaces_apart(self):
        starmatch.load("g.db", nodes={name: starmatch.Source([1], f"id:ID({name})") for name in "AB"},
                       edges=starmatch.Source([(1, 1)], ":START_ID(A),:END_ID(B)"))
        db = self.connect("g.db")
        self.assertEqual([db.has_edge(1, 1, start_label=a, end_label=b) for a, b in ("AB", "BA")], [True, False])


if __name__ == "__main__":
    unittest.main()
