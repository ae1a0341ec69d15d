"""The has-edge command: ids as they were imported, files as people save them, and bad lines."""

import gzip
import json
import random
import unittest

from program import ProgramTest


class HasEdgeTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.output("import", "db", "ring.txt", "--quiet")

    def output(self, *arguments, **options):
        code, out, err = self.attempt(*arguments, **options)
        self.assertEqual(code, 0, (arguments, err))
        return out

    def ask(self, text, *options, db="db"):
        return self.output("has-edge", db, "--pairs", "-", *options, text=text).split()

    def test_direction_type_and_unknown_ids(self):
        pairs = "1,2\n2,1\n1,3\n1,9999\nx,2\n01,2\n-1,0\n1999,0"
        self.assertEqual(self.ask(pairs), ["true"] + ["false"] * 6 + ["true"])
        self.assertEqual(self.ask(pairs, "--undirected", "--type", "EDGE")[:3], ["true", "true", "false"])
        self.assertEqual(self.ask(pairs, "--type", "OTHER"), ["false"] * 8)
        self.assertEqual(self.ask(""), [])

    def test_files_as_they_are_saved(self):
        text = '\ufeff# pairs\r\n1, 2\r\n\r\n"2","3",\r\n3,5\r\n'
        for data in (text.encode(), text.encode("utf-16-le"), gzip.compress(text.encode())):
            (self.folder / "pairs").write_bytes(data)
            self.assertEqual(self.output("has-edge", "db", "--pairs", "pairs"), "true\ntrue\nfalse\n")

    def test_strings_and_id_spaces(self):
        self.write("people.csv", 'name:ID(P)\n042\n42\n"a,""b"""\nzoë\n')
        self.write("cities.csv", "id:ID(C)\n42\n7\n")
        self.write("lives.csv", ':START_ID(P),:END_ID(C)\n042,7\n"a,""b""",42\nzoë,7\n42,42\n')
        self.output("import", "mixed", "--nodes", "people.csv", "--nodes", "cities.csv", "--edges", "lives.csv")
        self.assertEqual(self.ask('042,7\n"a,""b""",42\nzoë,7\n42,42\n42,7\nzoe,7\n', db="mixed"),
                         ["true"] * 4 + ["false"] * 2)

    def test_ids_that_many_nodes_share(self):
        self.output("query", "db", "UNWIND range(1, 300) AS i CREATE ({id: 5}), ({id: 6})")
        self.assertEqual(self.ask("5,6\n6,5\n" + "5,4\n4,5\n" * 200), ["true", "false"] + ["false", "true"] * 200)

    def test_bad_lines(self):
        for line, part in [("7", '"7" is not a pair'), ("7 8", '"7 8" is not a pair'), ("7,8,9", '"7,8,9" is not'),
                           ("7,", '"7,"'), (",8", '",8" has an empty id'), (",", '"," has an empty id'),
                           ('"7,8', "unclosed quote"), ('"7"x,8', "text after a quote")]:
            self.write("bad.csv", f"1,2\n\n{line}\n2,3\n")
            code, out, err = self.attempt("has-edge", "db", "--pairs", "bad.csv")
            self.assertEqual((code, out), (3, "true\n"), line)
            self.assertIn('"bad.csv" line 3: ', err)
            self.assertIn(part, err)
        self.write("long.csv", "x" * 5_000_000)
        self.refused(3, "line 1", "has-edge", "db", "--pairs", "long.csv")
        self.refused(3, "absent.csv", "has-edge", "db", "--pairs", "absent.csv")
        self.refused(2, "--pairs", "has-edge", "db")
        self.refused(2, "no optimization", "has-edge", "db", "--pairs", "bad.csv", "--disable", "vent")
        self.refused(4, "nowhere", "has-edge", "nowhere", "--pairs", "bad.csv")

    def test_many_batches(self):
        dice = random.Random(1)
        starts = [dice.randrange(2000) for _ in range(300_000)]
        pairs = [(a, (a + dice.choice([1, 2, 700])) % 2000) for a in starts]
        wanted = [str((a + 1) % 2000 == b).lower() for a, b in pairs]
        text = "".join(f"{a},{b}\n" for a, b in pairs)
        self.output("optimize", "db", "--vend-bytes", "8")
        for options, refused in [((), wanted.count("false")), (("--disable", "vend"), 0)]:
            self.assertTrue(self.ask(text, "--memory", "64MiB", "--stats", "stats", *options) == wanted)
            self.assertEqual(json.loads(self.read("stats"))["vend_rejected"], refused)
        code, out, err = self.attempt("has-edge", "db", "--pairs", "-", "--memory", "64MiB", text=text + "end\n")
        self.assertEqual((code, len(out.split())), (3, len(pairs)))
        self.assertIn('line 300001: "end"', err)

    def test_an_import_has_codes_and_writes_ask_them(self):
        for target, options, refused in [(50, (), 3), (60, ("--disable", "vend"), 0)]:
            merge = f"MATCH (a {{id: 1}}), (b {{id: {target}}}) MERGE (a)-[:EDGE]->(b)"
            self.output("query", "db", merge, "--stats", "stats", *options)
            self.assertEqual(json.loads(self.read("stats"))["vend_rejected"], refused)
            self.assertEqual(self.ask(f"1,{target}"), ["true"])

    def test_a_wrong_width_is_refused(self):
        self.refused(2, "multiple of 8", "optimize", "db", "--vend-bytes", "20")


if __name__ == "__main__":
    unittest.main()
