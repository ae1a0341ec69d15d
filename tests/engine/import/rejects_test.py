"""--skip-bad-rows and --rejects."""

import random
import unittest

from importing import ImportTest


class Rejects(ImportTest):
    def test_rows_are_saved_corrected_and_imported(self):
        self.save("people", 'id;zip;age:int\n1;042;4\n2;77;old\n1;5;5\n3;"a"b;6\n4;"x\ny";7\n5;"open;8\n6;6;9\n')
        self.save("knows", "1 4\n1 2\n9 9 9\n6 1\n")
        said = self.load("--nodes", "A:B=people", "--edges", "T=knows", "--rejects", "bad")
        self.assertRegex(said, r"Imported 3 nodes and 2 edges in .*; skipped 6 bad rows\.")
        self.assertIn('the first row skipped is "people" line 3: "old"', said)
        self.assertEqual(self.read("bad").splitlines(), [
            '# starmatch rejects {"of": "nodes", "names": ["A", "B"], "separator": ";"}', "id;zip:string;age:int",
            '# "people" line 3: "old" in the column "age:int" is not a 64-bit integer', "2;77;old",
            '# "people" line 4: an earlier node has its id', "1;5;5",
            '# "people" line 5: text follows the closing quote of the cell that starts "a"b;6', '3;"a"b;6',
            '# "people" line 8: the quote that opens "open;8 is not closed', '5;"open;8',
            '# starmatch rejects {"of": "edges", "names": ["T"], "separator": " "}', ":START_ID :END_ID",
            '# "knows" line 2: no node has the id of its end', "1 2",
            '# "knows" line 3: "9" is past the last of the 2 columns in the row "9 9 9"', "9 9 9"])

        fixed = self.read("bad").replace(";old", ";1").replace("1;5;5", "7;5;5").replace("9 9 9\n", "9 9\n")
        self.save("bad", "\ufeff" + fixed.replace("\n", "\r\n"))
        self.refused(3, '"bad" line 8', "import", "db", "bad", "--append")
        self.assertIn("2 nodes and 1 edge", self.load("bad", "--append", "--rejects", "bad"))
        self.assertEqual(self.rows("MATCH (:A {id: 1})-[:T]->(b:A:B {age: 1}) RETURN b.id, b.zip"), ["2\t'77'"])
        self.assertEqual([line for line in self.read("bad").splitlines() if line[0].isdigit()],
                         ['3;"a"b;6', '5;"open;8', "9 9"])

    def test_a_skipped_row_has_no_say_in_types(self):
        self.reads("id,v,n:int\n1,5,1\nx,word,y\n", ["({id: 1, n: 1, v: 5})"], "--skip-bad-rows", "--nodes")

    def test_typed_rows_are_saved_as_json(self):
        self.save("graph", '<graphml><key id="v" attr.type="int"/><graph><node id="a"/>\n<node id="b" labels=":B">'
                           '<data key="v">x</data></node>\n<edge source="a" target="b" label="T"/></graph></graphml>')
        self.save("lines", '{"source": "a", "target": "a"}\n{"source": "b", "target": "a"\n')
        self.assertIn("skipped 3", self.load("graph", "--edges", "U=lines", "--rejects", "bad"))
        self.save("bad", self.read("bad").replace('"x"', "1").replace('"a"\n', '"a"}\n'))
        self.load("bad", "--append")
        self.assertEqual(self.graph(),
                         ["(:B {id: 'b', v: 1})", "({id: 'a'})", "'a' [:T] 'b'", "'a' [:U] 'a'", "'b' [:U] 'a'"])

    def test_the_file_appears_only_with_the_database(self):
        self.save("bad", "old")
        self.refused(3, "absent", "import", "db", "ring.txt", "absent", "--rejects", "bad")
        self.refused(2, "would overwrite", "import", "db", "ring.txt", "--rejects", "./ring.txt")
        self.refused(4, "nowhere/bad", "import", "db", "ring.txt", "--rejects", "nowhere/bad")
        self.assertEqual((self.files(), self.read("bad")), (["bad", "ring.txt"], "old"))
        self.load("ring.txt", "--rejects", "bad")
        self.assertEqual(self.read("bad"), "")

    def test_long_files_against_a_model(self):
        for seed, name in enumerate([str, lambda i: str(i * 10**9), "n{}".format]):
            chance, nodes, edges, bad = random.Random(seed), {}, [], []
            with open(self.folder / "nodes", "w") as file:
                file.write("id,v:int,s\n")
                for i in range(20_000):
                    node, value = name(chance.randrange(5, 20_000)), chance.choice([i] * 9 + ["x", '"a"b'])
                    row = f'{node},{value},"a\nb"' if value != '"a"b' else f"{node},{value},"
                    file.write(row + "\n")
                    if value != i or nodes.setdefault(node, i) != i:
                        bad.append(row)
            with open(self.folder / "edges", "w") as file:
                file.write("source,target,w\n")
                for i in range(30_000):
                    ends = [name(chance.randrange(20_100)) for _ in range(2)]
                    file.write(f"{ends[0]},{ends[1]},{i}\n")
                    if all(end in nodes for end in ends):
                        edges.append(f"{nodes[ends[0]]}\t{i}\t{nodes[ends[1]]}")
                    else:
                        bad.append(f"{ends[0]},{ends[1]},{i}")
            for options in ["--skip-bad-rows"], ["--rejects", "bad", "--memory", "64MiB", "--threads", "3"]:
                said = self.load("--nodes", "nodes", "--edges", "edges", "--replace", *options)
                self.assertIn(f"skipped {len(bad)} bad rows", said)
                self.assertEqual(self.rows("MATCH (a)-[r]->(b) RETURN a.v, r.w, b.v"), sorted(edges))
                self.assertEqual(self.rows("MATCH (n) RETURN n.v"), sorted(map(str, nodes.values())))
            saved = [line for line in self.read("bad").splitlines() if not line.startswith(("#", "id,", "source"))]
            self.assertEqual(saved, "\n".join(bad).splitlines())


if __name__ == "__main__":
    unittest.main()
