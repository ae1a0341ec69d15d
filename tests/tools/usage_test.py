"""Options, and the exit code of each kind of failure."""

import json
import unittest

from program import ProgramTest


class Usage(ProgramTest):
    def test_version(self):
        self.assertRegex(self.output("--version"), r"^starmatch \d+\.\d+\.\d+\n$")

    def test_wrong_usage(self):
        query = ["query", "ring.txt", "RETURN 1"]
        for part, arguments in [
            ("command", []),
            ("frob", ["frob"]),
            ("--frob", [*query, "--frob=1"]),
            ("a query", ["query", "ring.txt"]),
            ("extra", [*query, "extra"]),
            ("needs a value", [*query, "--memory"]),
            ("no value", [*query, "--quiet=yes"]),
            ("64 MiB", [*query, "--memory", "63MiB"]),
            ("lots", [*query, "--memory", "lots"]),
            ("1e30G", [*query, "--temp-limit", "1e30G"]),
            ("--threads", [*query, "--threads", "0"]),
            ("--threads", [*query, "--threads", "-1"]),
            ("--timeout", [*query, "--timeout", "nan"]),
            ("xml", [*query, "--format", "xml"]),
            ("magic", [*query, "--disable", "prune,magic"]),
            ("guess", [*query, "--strategy", "guess"]),
            ("NAME=LITERAL", [*query, "--param", "x"]),
            ("--param x", ["query", "ring.txt", "RETURN $x", "--param", "x=Ada"]),
            ("a file", ["import", "db"]),
            ("--columns", ["import", "db", "--columns", "a,b", "ring.txt"]),
            ("--delimiter", ["import", "db", "ring.txt", "--delimiter", "ab"]),
            ("empty", ["import", "db", "--nodes", "A::B=ring.txt"]),
            ("social|bank", ["generate", "web", "100", "out"]),
            ("size", ["generate", "social", "3", "out"]),
        ]:
            with self.subTest(arguments):
                self.refused(2, part, *arguments)
        self.refused(2, "STARMATCH_SIMD", *query, env={"STARMATCH_SIMD": "mmx"})
        self.assertEqual(self.files(), ["ring.txt"])

    def test_exit_codes(self):
        self.write("bad.csv", "id:ID,age:int\n1,4\n2,old\n")
        self.refused(1, "^", "query", "ring.txt", "RETURN 1 +")
        self.refused(1, "zero", "query", "ring.txt", "MATCH (a) RETURN 1 / (a.id - a.id)")
        self.refused(3, "old", "import", "db", "--nodes", "bad.csv")
        self.refused(3, "absent", "query", "ring.txt", "--file", "absent")
        self.refused(4, "nowhere", "query", "nowhere", "RETURN 1")
        self.refused(4, "nowhere", "info", "nowhere")
        self.refused(6, "CALL", "query", "ring.txt", "CALL db.labels()")
        self.assertEqual(self.files(), ["bad.csv", "ring.txt"])

    def test_a_script_has_a_limit(self):
        self.write("long", " " * (8 << 20) + "RETURN 1")
        self.refused(5, "limit", "query", "ring.txt", "--file", "long", "--memory", "64M")

    def test_messages_hold_no_control_characters(self):
        self.refused(4, "no\\u001b[2Jwhere", "info", "no\x1b[2Jwhere")

    def test_options_go_anywhere_in_either_spelling(self):
        out = self.output("query", "--memory=1.5G", "ring.txt", "--param", "x=1", "--param=x='a=b'", "--", "RETURN $x")
        self.assertEqual(out, "$x\na=b\n")

    def test_import_and_info(self):
        self.write("head.csv", "id:ID,age:int\n")
        self.write("rows.csv", "1,30\n2,\n")
        self.write("a=b,c.txt", "1|2\n2|1\n2|2\n")
        sources = ["--nodes", "A:B=head.csv,rows.csv", "--edges", "a=b,c.txt", "--relationships", "T=-"]
        sources += ["--columns", ":START_ID,:END_ID,w:int"]
        self.assertRegex(self.output("import", "db", *sources, text="1,2,5\n"), r"^Imported 2 nodes and 4 edges in ")
        info = json.loads(self.output("info", "db", "--format", "json"))
        self.assertGreater(info.pop("bytes"), 0)
        self.assertEqual(info, {"nodes": 2, "edges": 4, "format_version": 1, "labels": {"A": 2, "B": 2},
                                "types": {"EDGE": 3, "T": 1}, "properties": {"id": 2, "age": 1, "w": 1}})
        self.assertRegex(self.output("info", "db"), r"\ntype +\| EDGE +\| +3\n")
        self.refused(4, "--replace", "import", "db", "ring.txt")
        self.assertIn("dropped 2 edges", self.output("import", "db", "a=b,c.txt", "--simple", "--replace"))

    def test_info_leaves_out_names_that_nothing_has(self):
        script = "CREATE (:Gone {old: 1})-[:WAS]->(:Kept {new: 1}); MATCH (n:Gone) DETACH DELETE n"
        self.output("query", "db", "--create", script)
        info = json.loads(self.output("info", "db", "--format", "json"))
        self.assertEqual([info[key] for key in ("labels", "types", "properties")], [{"Kept": 1}, {}, {"new": 1}])
        self.assertNotRegex(self.output("info", "db"), "Gone|WAS|old")

    def test_check_optimize_and_backup(self):
        self.output("import", "kept", "ring.txt")
        query = "MATCH (a)-->(b) RETURN a.id, b.id ORDER BY a.id, b.id"
        edges = self.output("query", "kept", query)
        for arguments in ["optimize", "kept"], ["backup", "kept", "copy"], ["check", "copy"]:
            self.assertEqual(self.output(*arguments), "")
        self.assertEqual(self.output("query", "copy", query), edges)
        self.refused(4, "already exists", "backup", "kept", "copy")
        for command in "backup", "export":
            self.refused(2, "inside the database's folder", command, "kept", "copy/../kept/inner/")
            self.assertEqual(self.attempt(command, "kept", f"kept-{command}")[0], 0)
        self.refused(4, "nowhere", "check", "nowhere")


if __name__ == "__main__":
    unittest.main()
