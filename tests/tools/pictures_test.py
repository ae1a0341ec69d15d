"""What goes into a picture, and how DOT and GraphML write it."""

import json
import shutil
import subprocess
import unittest
import xml.etree.ElementTree as xml

from program import ProgramTest

ODD = '</data><b>&amp;"\\N];\x01\n\uffff漢'
KEPT = ODD.replace("\x01", "\ufffd").replace("\uffff", "\ufffd")
ODD_NAME = '<"&\\N>'


class Pictures(ProgramTest):
    def create(self, cypher):
        self.output("query", "db", "--create", cypher, f"--param=odd={json.dumps(ODD, ensure_ascii=False)}")

    def graphml(self, *arguments):
        """The nodes' data, and the edges' between their ends', in some fixed order."""
        root = xml.fromstring(self.output(*arguments, "--format=graphml"))
        self.keys = {key.get("id"): (key.get("attr.name"), key.get("attr.type")) for key in root.findall("{*}key")}

        def data(element):
            return {self.keys[item.get("key")][0]: item.text for item in element}

        nodes = {node.get("id"): data(node) for node in root.findall("*/{*}node")}
        self.assertEqual(len(nodes), len(root.findall("*/{*}node")))
        edges = [(nodes[e.get("source")], data(e), nodes[e.get("target")]) for e in root.findall("*/{*}edge")]
        return sorted(nodes.values(), key=str), sorted(edges, key=str)

    def test_elements_are_found_wherever_they_stand_and_drawn_once(self):
        for result in "a, r, b", "r", "p, p AS again", "[[{k: [r]}], null, 1]", "collect(p), 'text'":
            nodes, edges = self.graphml("query", "ring.txt", f"MATCH p = (a {{id: 5}})-[r]-(b) RETURN {result}")
            self.assertEqual([node["id"] for node in nodes], ["4", "5", "6"], result)
            self.assertEqual([(a["id"], b["id"]) for a, _, b in edges], [("4", "5"), ("5", "6")], result)

    def test_a_script_makes_one_picture(self):
        self.create("CREATE (a {n: 1})-[:T]->(b {n: 2}), (a)-[:T]->(b), (b)-[:T]->(b), ({n: 3})")
        nodes, edges = self.graphml("query", "db", "MATCH ()-[r]->() RETURN r; MATCH (n) RETURN n")
        self.assertEqual((len(nodes), [a["n"] + b["n"] for a, _, b in edges]), (3, ["12", "12", "22"]))

    def test_a_match_gives_its_pairs_with_whole_nodes(self):
        self.create("CREATE (a:A:B {n: 1})-[:T]->(b {n: 2}), (a)-[:T]->(b), (b)-[:U]->({n: 3})")
        a, b = {"labels": ":A:B", "n": "1"}, {"n": "2"}
        self.assertEqual(self.graphml("match", "db", "()-[:T]-()"), ([a, b], [(a, {}, b)]))

    def test_each_key_has_a_type_that_holds_its_values(self):
        self.create("""CREATE ({i: 1, f: 1, b: true, m: 1, h: 9007199254740993, l: [1]})-[:T {label: 'own'}]->
                              ({i: 9007199254740993, f: 0.5, b: false, m: 'x', h: 0.5})""")
        _, edges = self.graphml("query", "db", "MATCH p = ()-->() RETURN p")
        self.assertEqual(dict(self.keys.values()), {"i": "long", "f": "double", "b": "boolean",
                                                    **dict.fromkeys(["m", "h", "l", "label", ":label"], "string")})
        self.assertEqual(edges[0][1], {":label": "T", "label": "own"})

    def test_import_reads_graphml_back(self):
        self.create("CREATE (:A:B {id: 1, s: $odd, f: 0.5})-[:`T&` {w: true}]->({id: 2})")
        query = "MATCH (a)-[r]->(b) RETURN labels(a), a.id, a.f, r, b"
        self.output("query", "db", "MATCH p = ()-->() RETURN p", "--output=x.graphml")
        self.assertEqual(self.output("query", "x.graphml", query), self.output("query", "db", query))

    def odd_graph(self):
        self.create(f"CREATE (:`{ODD_NAME}` {{name: $odd, `{ODD_NAME}`: ['<&']}})-[:`{ODD_NAME}`]->({{id: 1}})")
        return "query", "db", "MATCH p = ()-->() RETURN p"

    def test_text_stays_text_in_graphml(self):
        self.assertEqual(self.graphml(*self.odd_graph())[1], [
            ({"labels": f":{ODD_NAME}", ODD_NAME: "['<&']", "name": KEPT}, {"label": ODD_NAME}, {"id": "1"})])

    @unittest.skipUnless(shutil.which("dot"), "Graphviz is not installed")
    def test_text_stays_text_in_graphviz(self):
        self.output(*self.odd_graph(), "--output=x.gv")
        drawing = xml.fromstring(subprocess.check_output(["dot", "-Tsvg", "x.gv"], cwd=self.folder))
        self.assertCountEqual([text.text for text in drawing.findall(".//{*}text")],
                              [*KEPT.split("\n"), f":{ODD_NAME}", ODD_NAME, "1"])

    def test_dot_escapes(self):
        out = self.output(*self.odd_graph(), "--format=dot")
        self.assertIn(r'[label="</data><b>&amp;amp;\"\\N];' '\ufffd\\n\ufffd漢' r'\n:<\"&amp;\\N>", ', out)
        self.assertRegex(out, r'(?s)^digraph \{\n.*  n\d -> n\d \[label=.*\}\n$')

    def test_more_than_memory_holds(self):
        # Each relationship is far from the others in its number, so their set moves to a file.
        self.write("big.txt", "".join(f"{i % 1000} {i % 997}\n" for i in range(600000)))
        query = "MATCH ()-[r]->() WHERE id(r) % 64 = 0 RETURN r"
        self.output("import", "db", "big.txt")
        self.assertEqual(len(self.graphml("query", "db", f"{query} UNION ALL {query}")[1]), 600000 // 64)
        self.refused(4, "temporary file", "query", "db", query, "--output=x.dot", env={"TMPDIR": "absent"})
        self.assertEqual(self.files(), ["big.txt", "db", "ring.txt"])

    def test_a_failure_leaves_no_picture(self):
        for name in "dot", "graphml", "html":
            self.refused(1, "zero", "query", "ring.txt", "RETURN 1 / 0", f"--format={name}")
            self.refused(1, "zero", "query", "ring.txt", "MATCH (n) RETURN n; RETURN 1 / 0", f"--output=x.{name}")
        self.assertEqual(self.files(), ["ring.txt"])

    def test_a_result_without_elements_is_warned_of(self):
        self.refused(0, "nothing to draw", "query", "ring.txt", "MATCH (n) RETURN n.id", "--output=x.dot")


if __name__ == "__main__":
    unittest.main()
