"""export, and importing what it writes."""

import json
import resource
import unittest

from importing import ImportTest

ODD = ["", " a ", "a;b", 'a,"b"', "a\r\nb", "\\N", "007", "1,200", "true", "# c", "%41", "x:int", "a\tb|c", "é😀", "=1",
       "a(b)", "~id", ":ID", "{indexed:true}", "a:int;b:int"]


class Export(ImportTest):
    def round_trip(self):
        self.output("export", "db", "out")
        self.load("--nodes", "out/nodes.csv", "--edges", "out/edges.csv", db="again")
        for query in "MATCH (n) RETURN n", "MATCH (a)-[r]->(b) RETURN a, r, b":
            self.assertEqual(self.rows(query, "again"), self.rows(query))

    def test_plain_graphs_have_plain_headers(self):
        self.load("--nodes", "A=" + self.save("nodes", 'id,s,l:int[]\n1,"",1;2\n'),
                  "--edges", self.save("edges", "source,target,w\n1,1,0.1\n1,1,\n"))
        self.round_trip()
        self.assertEqual(self.read("out/nodes.csv"), ':ID,:LABEL,id:long,s:string,l:long[]\n0,A,1,"",1;2\n')
        self.assertEqual(self.read("out/edges.csv"), ":START_ID,:END_ID,:TYPE,w:double\n0,0,EDGE,0.1\n0,0,EDGE,\n")

    def test_odd_values_and_names(self):
        values = [*ODD, "a\0b", 1, -2**63, 1.0, -0.0, 1e300, float("nan"), float("-inf"), True, [], [""], ["", ""],
                  ["a;b"], [" a", "b "], [1, 2.0], [1.5, float("inf")], [False], [[1]], [None]]
        rows = [{"type": "node", "id": i, "labels": [name, "Z"], "properties": {name: name, "s": name}}
                for i, name in enumerate(ODD)]
        rows += [{"type": "node", "id": 100 + i, "properties": {"any": value, f"only{i}": value}}
                 for i, value in enumerate(values)]
        rows += [{"type": "relationship", "start": i, "end": 100 + i, "label": name,
                  "properties": {name: i, "any": values[-i], "lists": [] if i % 2 else [i]}}
                 for i, name in enumerate(ODD)]
        self.load(self.save("graph", "\n".join(map(json.dumps, rows))))
        self.assertEqual(self.rows("MATCH (n)-->() RETURN count(n.s)"), [str(len(ODD))])
        self.round_trip()

    def test_ids_that_repeat_or_are_absent_and_deleted_nodes(self):
        self.load("--nodes", "A=" + self.save("a", "id:ID(A)\n1\n2\n3\n"),
                  "--nodes", self.save("b", "id:ID(B)\n1\nx\n"), "--nodes", self.save("c", "code:ID(C)\nc\n"),
                  "--edges", self.save("edges", ":START_ID(A),:END_ID(B),w\n1,1,1\n2,x,2\n3,1,3\n"))
        self.output("query", "db", "MATCH (n {id: 2}) DETACH DELETE n; MATCH (n:A) CREATE (n)-[:EDGE]->()")
        self.round_trip()
        self.load(self.save("more", "c x\n"), "--append", db="again")
        self.assertEqual(self.rows("MATCH (a {code: 'c'})-->(b) RETURN b.id", "again"), ["'x'"])

    def test_no_node_has_an_id(self):
        self.output("query", "db", "CREATE (:A)-[:T]->()", "--create")
        self.round_trip()

    def test_an_empty_graph(self):
        self.output("query", "db", "RETURN 1", "--create")
        self.round_trip()

    def test_a_failure_leaves_nothing(self):
        self.load("ring.txt")
        self.refused(4, "holds", "export", "db", ".")
        self.refused(4, "holds", "export", "db", "db")
        self.refused(4, "absent", "export", "absent", "out")
        self.refused(4, "too large", "export", "db", "out",
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (25_000, 25_000)))
        self.output("query", "db", "CREATE ({``: 1})")
        self.refused(5, "name is empty", "export", "db", "out")
        self.refused(5, "name is empty", "import", "db", "ring.txt", "--append")
        self.assertEqual(self.files(), ["db", "ring.txt"])


if __name__ == "__main__":
    unittest.main()
