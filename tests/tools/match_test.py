"""The match command: its options, its errors, and t/v/e files."""

import gzip
import json
import math
import unittest

from program import ProgramTest

TRIANGLE = "(a)--(b)--(c)--(a)"
LABELLED = "t 4 4\nv 0 7 2\nv 1 7 2\nv 2 8 3\nv 3 7 1\ne 0 1\ne 1 2\ne 2 0\ne 2 3\n"


class Match(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("kite.txt", "1 2\n2 3\n3 1\n3 4\n")

    def match(self, *arguments, graph="kite.txt", **options):
        return self.output("match", graph, *arguments, **options)

    def rows(self, *arguments, **options):
        heading, *rows = self.match(*arguments, **options).splitlines()
        return [heading, *sorted(rows)]

    def test_each_report_has_its_heading(self):
        self.assertEqual(self.match(TRIANGLE), "6\n")
        self.assertEqual(self.match(TRIANGLE, "--report", "exists"), "true\n")
        self.assertEqual(self.match(TRIANGLE, "--format", "jsonl", "--unique"), '{"count":1}\n')
        self.assertEqual(self.rows("(a {id: 3})-->()", "--report", "list"), ["a,_1", "3,1", "3,4"])
        self.assertEqual(self.rows("(a {id: 4})--(b)", "--report", "nodes"), ["id,role", "3,b", "4,a"])
        self.assertEqual(self.rows(TRIANGLE, "--report", "edges"), ["from,to", "1,2", "2,3", "3,1"])
        self.assertEqual(self.match("()--()", "--report", "rank", "--limit", "2"), "id,matches\n3,6\n1,4\n")

    def test_an_induced_pattern_may_have_64_nodes(self):
        self.write("line.txt", "".join(f"{i} {i + 1}\n" for i in range(69)))
        self.assertEqual(self.match("()" + "--()" * 63, "--induced", graph="line.txt"), "14\n")

    def test_limits(self):
        for kind in "list", "nodes", "edges":
            for limit in 0, 3:
                rows = self.rows("(a)--(b)--(c)", "--report", kind, "--limit", str(limit), graph="ring.txt")
                self.assertEqual(len(rows), 1 + limit)

    def test_names_stay_names(self):
        pattern = "(`x`` RETURN 1 //`)-->(`it's\\`)-->(_1)-->() WHERE _1.id = $n // the end"
        for options in [], ["--disable", "prune"]:
            self.assertEqual(self.rows(pattern, "--report", "nodes", "--param", "n=3", *options),
                             ["id,role", "1,x` RETURN 1 //", "2,it's\\", "3,_1", "4,__1"])

    def test_errors_point_into_the_pattern(self):
        for kind in "count", "nodes", "rank":
            request = ["match", "kite.txt", "--report", kind]
            self.refused(1, 'line 1, column 16: the variable "c" is not defined\n  ()--(b) WHERE  c.id\n',
                         *request, "()--(b) WHERE  c.id")
            self.refused(1, "line 2, column 7: division by zero", *request, "(a)-->(b)\nWHERE 1 / (0 * a.id) < 9")
        self.refused(1, "column 9: expected the end of the pattern", "match", "kite.txt", "(a)--() RETURN a")
        self.refused(1, "column 6: expected the end of the pattern", "match", "kite.txt", "(a); (b)")
        self.refused(1, "$n", "match", "kite.txt", "(a {id: $n})", "--report", "exists")
        self.refused(3, "absent.graph", "match", "kite.txt", "absent.graph")
        self.refused(3, "neither", "match", "kite.txt", "ring.txt")

    def test_a_condition_may_fail_outside_every_match(self):
        pattern = f"{TRIANGLE} WHERE 1 / (a.id - 4) < 9"
        self.assertEqual(self.rows(pattern, "--report", "edges"), ["from,to", "1,2", "2,3", "3,1"])

    def test_wrong_usage(self):
        for part, options in [("--report", ["--report", "all"]), ("--limit", ["--limit", "1"]),
                              ("--precision", ["--precision", "local"]),
                              ("picture", ["--report=rank", "--output=x.dot"]),
                              ("picture", ["--limit=1", "--format=html"])]:
            self.refused(2, part, "match", "kite.txt", TRIANGLE, *options)
        self.refused(2, "a pattern", "match", "kite.txt")

    def test_symmetries_respect_the_conditions(self):
        self.write("k4.txt", "1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n4 5\n")
        for condition, symmetries in [
            ("a.id > 1", 1), ("a.id > 1 AND c.id > 1", 2), ("a.id < b.id AND b.id > c.id", 2), ("a <> b", 2),
            ("NOT (a)--(c)", 2), ("NOT (a)-->(c)", 1), ("a.id = 1 OR c.id = 1", 2), ("a.id - c.id < 2", 1),
            ("(a)-->() AND (c)-->()", 2), ("r.w IS NULL", 1), ("r.w IS NULL AND s.w IS NULL", 2), ("rand() < 2", 1),
        ]:
            with self.subTest(condition):
                request = f"(a)-[r]-(b)-[s]-(c) WHERE {condition}"
                everything = int(self.match(request, "--quiet", graph="k4.txt"))
                self.assertGreater(everything, 0)
                classes = int(self.match(request, "--quiet", "--unique", graph="k4.txt"))
                self.assertEqual(classes * symmetries, everything)

    def test_classes_are_counted_where_matches_overflow(self):
        self.write("star.txt", "".join(f"0 {leaf}\n" for leaf in range(1, 61)))
        for arms in 14, 30:
            star = ", ".join(f"(x{i})<--(hub)" for i in range(arms))
            classes = math.comb(60, arms)
            self.refused(1, "overflow", "match", "star.txt", star)
            self.assertEqual(self.match(star, "--unique", graph="star.txt"), f"{classes}\n")
            self.assertEqual(self.match(star, "--unique", "--report", "rank", "--limit", "2", graph="star.txt"),
                             f"id,matches\n0,{classes}\n1,{math.comb(59, arms - 1)}\n")
        condition = " AND ".join(f"x{i}.id > 10" for i in range(arms))
        count = self.match(f"{star} WHERE {condition}", "--unique", graph="star.txt")
        self.assertEqual(int(count), math.comb(50, 30))

    def test_the_edges_of_a_large_clique(self):
        self.write("clique.txt", "".join(f"{a} {b}\n" for a in range(21) for b in range(a)) + "0 99\n")
        clique = ", ".join(f"(x{a})--(x{b})" for a in range(21) for b in range(a))
        self.assertEqual(len(self.rows(clique, "--report", "edges", graph="clique.txt")), 1 + 210)

    def test_every_form_of_condition_is_honoured(self):
        self.write("nodes.csv", "id:ID,:LABEL,n:int\n1,A,5\n2,B,6\n3,C,5\n4,A,7\n")
        self.output("import", "db", "--nodes", "nodes.csv", "--edges", "kite.txt")
        for pattern, rows in [
            ("(:A|B)-[:!NOPE]->(:!C)", "1,_1 2,_2"),
            ("(a WHERE a.n = 6)-->(b)", "2,a 3,b"),
            ("(a:A), (b) WHERE a.n = b.n", "1,a 3,b"),
            ("(a)-->(b) WHERE a.id IN [1, 2] AND COUNT { (b)--() } = 3", "2,a 3,b"),
            ("(a)-[r]->(b)-[s]->(c) WHERE startNode(r).n = endNode(s).n", "1,a 2,b 3,c"),
        ]:
            with self.subTest(pattern):
                self.assertEqual(self.rows(pattern, "--report", "nodes", "--quiet", graph="db")[1:], rows.split())

    def test_variable_length(self):
        pattern = "(a {id: 2})-[*2]->(b)"
        self.assertEqual(self.rows(pattern, "--report", "nodes"), ["id,role", "1,b", "2,a", "4,b"])
        self.assertEqual(self.rows(pattern, "--report", "edges"), ["from,to", "2,3", "3,1", "3,4"])
        self.assertEqual(self.match("(a)-[*1..2]-(b)", "--unique"), "6\n")

    def test_pruning_is_counted(self):
        self.assertEqual(self.match(TRIANGLE, "--report", "nodes", "--stats", "s.json", graph="ring.txt"), "id,role\n")
        self.assertEqual(json.loads(self.read("s.json"))["pruned_candidates"], 2000)

    def test_a_long_query_is_pruned_before_its_join(self):
        self.output("generate", "social", "500", "csv")
        self.output("import", "db", "--nodes", "csv/person.csv", "--edges", "csv/knows.csv")
        query = """MATCH (a)-->(b)-->(c)-->(d)-->(e)-->(f)-->(g) WHERE a.age = 20 AND d.age = 30 AND g.age = 40
                   RETURN count(*), sum(b.age * f.age + c.age * e.age)"""
        results, pruned = set(), []
        for options in [], ["--disable", "prune"]:
            results.add(self.output("query", "db", query, "--stats", "s.json", *options))
            pruned.append(json.loads(self.read("s.json"))["pruned_candidates"])
        self.assertEqual(len(results), 1)
        self.assertGreater(*pruned)

    def test_ids_under_another_name(self):
        self.write("ports.csv", "code:ID\nAUS\nWLG\n")
        self.write("routes.csv", ":START_ID,:END_ID\nAUS,WLG\n")
        self.output("import", "db", "--nodes", "ports.csv", "--edges", "routes.csv")
        self.assertEqual(self.match("(a)-->(b)", "--report", "list", graph="db"), "a,b\nAUS,WLG\n")


class Tve(ProgramTest):
    def graph(self, text):
        self.write("g", text)
        script = "MATCH (n) RETURN n.id, labels(n) ORDER BY n.id; MATCH (a)-[r]->(b) RETURN a.id, type(r), b.id"
        rows = self.output("query", "g", script, "--format", "jsonl").splitlines()
        values = [list(json.loads(row).values()) for row in rows]
        return " ".join(f"{v[0]}:{'+'.join(sorted(v[1]))}" if len(v) == 2 else "%s-%s>%s" % tuple(v) for v in values)

    def test_dialects(self):
        for text, graph in [
            ("t 2 1\nv 0 7 1\nv 1 8 1\ne 0 1\n", "0:7 1:8 0-EDGE>1"),
            ("t # 0\nv 0 7\nv 1 8\ne 1 0 5\nt # -1\n", "0:7 1:8 1-5>0"),
            ("t 0 2\r\nv 0 7\r\nv 1 8\r\ne 0 1 0", "0:7 1:8 0-0>1"),
            ("t 5 2\nv 0 7\nv 1 8\ne 0 1\n", "0:7 1:8 0-EDGE>1"),
            ("# made up\n\nv\t0\tC\n% more\ne 0 1  # a bond\n\n  v 1 N\n", "0:C 1:N 0-EDGE>1"),
            ("t # 0\nv 0 7 1\nv 1 8 1\ne 0 1\n", "0:7 1:8 0-EDGE>1"),
            ("t # 0\nv 0 7 5\nv 1 8 6\ne 0 1\n", "0:5+7 1:6+8 0-EDGE>1"),
            ("t 3 0\nv 0 1 2 3\nv 1 4 5\nv 2\n", "0:1+2+3 1:4+5 2:"),
        ]:
            with self.subTest(text):
                self.assertEqual(self.graph(text), graph)

    def test_bad_files(self):
        for text, message in [
            ("t # 0\nv 0 1\nt # 1\nv 0 1\n", "line 3: a second graph"),
            ("t # 0\nv 0 1\n\nv 0 2\n", 'line 4: an earlier'),
            ("t # 0\nv 0 1\nv 1 1\ne 0 1\ne 0 9\n", 'line 5: no'),
            ("t # 0\nv 0 1\ne 0\n", 'line 3: "e 0"'),
            ("t # 0\nv 0 1\nx 0 0\n", 'line 3: "x 0 0"'),
            ("t # 0\nv 0 a;b\n", "line 2"),
            ("t 2 3\nv 0 1 2\nv 1 1 2\ne 0 1\n", "promises 2 and 3"),
        ]:
            with self.subTest(text):
                self.write("bad", text)
                self.refused(3, message, "import", "db", "bad")
                self.refused(3, message, "match", "ring.txt", "bad")
        self.write("good", LABELLED)
        self.refused(3, "alone", "import", "db", "good", "ring.txt")
        self.assertNotIn("db", self.files())

    def test_a_long_file_in_one_reading(self):
        size = 30000
        text = f"t {size} {size}\n" + "".join(f"v {i} {i % 3} 2\ne {i} {(i + 1) % size}\n" for i in range(size))
        self.assertEqual(self.output("match", "-", "(:`0`)-->(:`1`)-->(:`2`)", text=text), f"{size // 3}\n")
        (self.folder / "long.gz").write_bytes(gzip.compress(text.replace("e 29000 ", "e 77777 ").encode()))
        self.refused(3, 'line 58003: no node has the id "77777"', "import", "db", "long.gz")

    def test_patterns(self):
        self.write("plain", LABELLED)
        self.write("typed", "v 0 7\nv 1 7\nv 2 7\ne 0 1 0\ne 2 1 1\n")
        for graph, pattern, count in [
            ("plain", "t 2 1\nv 0 8 1\nv 1 7 1\ne 0 1 0\n", 3),
            ("plain", "t # 0\nv 0 8\nv 1 7\ne 0 1\ne 1 0\n", 3),
            ("plain", "t # 0\nv 0 8`\nv 1 7\ne 0 1\n", 0),
            ("plain", "(:`8`)-->()", 2),
            ("typed", "v 0 7\nv 1 7\ne 0 1\n", 4),
            ("typed", "v 0 7\nv 1 7\ne 0 1 0\n", 2),
            ("typed", "v 0 7\nv 1 7\ne 0 1 2\n", 0),
        ]:
            with self.subTest(pattern):
                self.assertEqual(self.output("match", graph, "-", "--quiet", text=pattern), f"{count}\n")
        self.assertEqual(self.output("match", "plain", "plain", "--report", "list").splitlines()[0], "v0,v1,v2,v3")


if __name__ == "__main__":
    unittest.main()
