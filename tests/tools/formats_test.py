"""What each output format makes of each kind of value."""

import csv
import io
import json
import unittest

from program import ProgramTest

ELEMENTS = "MATCH (a)-[r]->(b) RETURN a, r, b"


class Formats(ProgramTest):
    def elements(self, name):
        self.write("nodes.csv", "id:ID,:LABEL,full name\n1,Big Cat,it's\n2,,\n")
        self.write("edges.csv", ":START_ID,:END_ID,w:double\n1,2,1\n")
        self.output("import", "db", "--nodes", "nodes.csv", "--edges", "T=edges.csv")
        return self.output("query", "db", ELEMENTS, "--format", name)

    def test_integers_of_every_length(self):
        numbers = [sign * (10**power + step) for power in range(19) for step in (-1, 0, 1) for sign in (1, -1)]
        numbers += [2**63 - 1, -(2**63), *range(123, 2 * 10**8, 1234567)]
        out = self.query("RETURN " + ", ".join(f"{n} AS c{i}" for i, n in enumerate(numbers)))
        self.assertEqual(out.splitlines()[1], ",".join(map(str, numbers)))

    def test_csv_quotes_only_where_needed(self):
        out = self.query(r"""RETURN null AS `a,b`, '' AS e, 'x y' AS s, 'q"\n' AS q, true AS t, 1.0 AS f,
                             [1] AS l, [1, 'a'] AS m, '\\N' AS n""")
        self.assertEqual(out, '"a,b",e,s,q,t,f,l,m,n\n,"",x y,"q""\n",true,1.0,[1],"[1, \'a\']","\\N"\n')

    def test_excel_gets_one_mark_and_no_formulas(self):
        texts = ["=1+1", "+1", "-1", "@A1", "\t=1", "  =1", "\uff1d1", '=a,"b"']
        script = "UNWIND $texts AS t RETURN t AS `=t`; RETURN -1 AS n, -1.0 / 0 AS f, 'a=b' AS s, 'x;=1' AS q"
        out = self.query(script, "--format=excel", f"--param=texts={json.dumps(texts)}")
        self.assertEqual(list(csv.reader(io.StringIO(out)))[:-2], [["\ufeff'=t"], *(["'" + text] for text in texts)])
        self.assertTrue(out.endswith('\nn,f,s,q\n-1,\'-Infinity,a=b,"x;=1"\n'))

    def test_the_name_of_the_file_picks_the_format_unless_one_is_given(self):
        for options, text in ([], '{"n":1}\n'), (["--format=csv"], "n\n1\n"):
            self.query("RETURN 1 AS n", "--output=x.JSONL", *options)
            self.assertEqual(self.read("x.JSONL"), text)

    def test_cells_longer_than_any_buffer(self):
        word = 'é"漢,' * 60000
        self.write("q", f"RETURN '{word}' AS s, ['{word}'] AS l, 1 AS n")
        run = ["query", "ring.txt", "--file", "q", "--format"]
        csv.field_size_limit(1 << 30)
        self.assertEqual(list(csv.reader(io.StringIO(self.output(*run, "csv"))))[1], [word, f"['{word}']", "1"])
        self.assertEqual(json.loads(self.output(*run, "jsonl")), {"s": word, "l": [word], "n": 1})
        self.assertEqual(self.output(*run, "table").splitlines()[2], f"{word} | ['{word}'] | 1")

    def test_json_is_valid_whatever_the_value(self):
        out = self.query(r"RETURN 0.0 / 0 AS nan, -1.0 / 0 AS low, '\u0000\u001b\"\\é' AS s, {k: [null, 1e300]} AS m",
                         "--format", "jsonl")
        self.assertEqual(json.loads(out, parse_constant=self.fail),
                         {"nan": "NaN", "low": "-Infinity", "s": '\0\x1b"\\é', "m": {"k": [None, 1e300]}})

    def test_json_elements(self):
        a, r, b = json.loads(self.elements("jsonl")).values()
        self.assertEqual(a, {"id": r["start"], "labels": ["Big Cat"], "properties": {"full name": "it's", "id": 1}})
        self.assertEqual(r, {"id": r["id"], "type": "T", "start": a["id"], "end": b["id"], "properties": {"w": 1.0}})
        self.assertEqual(b, {"id": r["end"], "labels": [], "properties": {"id": 2}})

    def test_cypher_literals(self):
        out = self.query(r"RETURN 'it\'s\n' AS s, 1.0 AS f, 0.0 / 0 AS n, [1, null] AS l, {k: 1, `a b`: {}} AS m",
                         "--format", "cypher")
        self.assertEqual(out, "s\tf\tn\tl\tm\n'it\\'s\\n'\t1.0\tNaN\t[1, null]\t{`a b`: {}, k: 1}\n")

    def test_cypher_elements(self):
        a, r = r"(:`Big Cat` {`full name`: 'it\'s', id: 1})", "[:T {w: 1.0}]"
        self.assertEqual(self.elements("cypher").splitlines()[1].split("\t"), [a, r, "({id: 2})"])

    def test_a_table_aligns_wide_characters_and_defuses_controls(self):
        self.write("nodes.csv", 'id:ID,s\n5,漢字\n1000,"\x1b[m\t"\n70,e\u0301\n')
        self.output("import", "db", "--nodes", "nodes.csv")
        out = self.output("query", "db", "MATCH (n) RETURN n.s AS s, n.id AS id ORDER BY id", "--format", "table")
        self.assertEqual(out.splitlines(), ["s          |   id",
                                            "-----------+-----",
                                            "漢字       |    5",
                                            "e\u0301          |   70",
                                            "\\u001b[m\\t | 1000",
                                            "(3 rows)"])

    def test_a_long_table_keeps_every_row(self):
        lines = self.query("MATCH (a), (b) WHERE b.id < 50 RETURN a.id, b.id", "--format", "table").splitlines()
        self.assertEqual(lines[-1], "(100000 rows)")
        self.assertEqual(len({*lines[2:-1]}), 100000)
        self.assertEqual({len(line) for line in lines[:-1]}, {11})

    def test_no_rows(self):
        for name, out in ("csv", "a\n"), ("cypher", "a\n"), ("jsonl", ""), ("table", "a\n-\n(0 rows)\n"):
            self.assertEqual(self.query("MATCH (a {id: -1}) RETURN a", "--format", name), out)

    def test_a_script_stops_at_its_first_failure(self):
        script = "\ufeffRETURN 1 AS a;\nRETURN ';' AS b;\nRETURN x;\nRETURN 4"
        code, out, err = self.attempt("query", "ring.txt", "--file", "-", text=script)
        self.assertEqual((code, out), (1, "a\n1\nb\n;\n"))
        self.assertIn("line 3", err)


if __name__ == "__main__":
    unittest.main()
