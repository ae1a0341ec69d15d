"""--append."""

import random
import unittest

from importing import ImportTest


class Append(ImportTest):
    def append(self, nodes, edges, *options):
        arguments = [x for flag, text in (("--nodes", nodes), ("--edges", edges)) if text
                     for x in (flag, self.save(flag[2:], text))]
        return self.attempt("import", "db", "--append", *arguments, *options)

    def appends(self, nodes, edges, *options):
        code, out, err = self.append(nodes, edges, *options)
        self.assertEqual(code, 0, err)
        return err + out

    def refuses_to_append(self, nodes, edges, part):
        before = self.graph(), sorted((self.folder / "db").iterdir())
        code, out, err = self.append(nodes, edges)
        self.assertEqual((code, out), (3, ""))
        self.assertIn(part, err)
        self.assertEqual((self.graph(), sorted((self.folder / "db").iterdir())), before)

    def test_indexes_and_constraints_stay(self):
        self.appends("id,:LABEL,v,w\n1,A,x,5\n2,A,y,6\n", "1 2\n")
        self.output("query", "db", "CREATE CONSTRAINT c FOR (n:A) REQUIRE n.v IS UNIQUE")
        self.output("query", "db", "CREATE INDEX i FOR (n:A) ON (n.w)")
        self.refuses_to_append("id,:LABEL,v\n3,A,y\n", None, '"y"')
        self.appends("id,:LABEL,v,w\n3,A,z,7\n4,B,y,8\n", None)
        self.assertIn("i,", self.output("query", "db", "SHOW INDEXES"))
        self.assertEqual(self.output("query", "db", "MATCH (n:A) WHERE n.w > 6 RETURN n.id"), "n.id\n3\n")
        self.assertEqual(self.attempt("check", "db")[0], 0)

    def test_edges_join_old_and_new_nodes(self):
        self.appends("id,:LABEL,v\n1,A,x\n2,A;B,\n", "source,target,w\n1,2,0.5\n")
        said = self.appends("id,v\n3,7\n", "source,target,:TYPE\n3,1,T\n1.0,2,\n")
        self.assertIn("Imported 1 node and 2 edges", said)
        self.assertEqual(self.graph(), ["(:A {id: 1, v: 'x'})", "(:A:B {id: 2})", "({id: 3, v: 7})",
                                        "1 [:EDGE {w: 0.5}] 2", "1 [:EDGE] 2", "3 [:T] 1"])
        self.refuses_to_append("id\n4\n2\n", None, '"nodes" line 3: a node of the database has the id "2"')
        self.refuses_to_append("id\n4\n4\n", None, '"nodes" line 3: an earlier node has the id "4"')
        self.refuses_to_append("id\n4\n", "1 4\n4 9\n8 1\n", '"edges" line 2: no node has the id "9"')
        self.refuses_to_append("id,n:int\n4,x\n", None, '"x"')
        self.assertIn("skipped 2", self.appends("id,v\n1,other\n4,new\n", "1 4\n4 9\n", "--skip-bad-rows"))
        self.assertEqual(self.rows("MATCH (a {id: 1})-->(b {id: 4}) RETURN a.v, b.v"), ["'x'\t'new'"])
        self.refused(2, "exclude", "import", "db", "ring.txt", "--append", "--replace")

    def test_without_a_node_file_edges_create_nodes_with_ids_like_the_others(self):
        self.appends(None, "042 42\n")
        self.assertIn("the database lacked: 1", self.appends(None, "42 7\n7 7\n"))
        self.assertEqual(self.graph(), ["({id: '042'})", "({id: '42'})", "({id: '7'})",
                                        "'042' [:EDGE] '42'", "'42' [:EDGE] '7'", "'7' [:EDGE] '7'"])

    def test_labels_stand_for_id_spaces(self):
        self.appends("id:ID(people),:LABEL\n1,Person\n2,Person\n", None)
        self.appends("id:ID(City),:LABEL\n1,City\n", ":START_ID(Person),:END_ID(City)\n1,1\n")
        self.appends("code:ID(Port),:LABEL\nx,Port\n", None)
        self.appends(None, "2 x\n")
        self.assertEqual(self.rows("MATCH (a)-->(b) RETURN a, b"),
                         ["(:Person {id: 1})\t(:City {id: 1})", "(:Person {id: 2})\t(:Port {code: 'x'})"])
        self.refuses_to_append(None, "2 1\n", 'more than one node of the database has the id "1"')
        self.refuses_to_append("id:ID(people),:LABEL\n2,Person\n", None, "a node of the database")
        self.refuses_to_append("id:ID(Ship),:LABEL\n5,Ship\n", ":START_ID(Ship),:END_ID(Ship)\n5,2\n", "no node")

    def test_after_transactions(self):
        self.appends("id,v\n1,1\n2,2\n3,3\n", "source,target,w\n1,2,1\n2,3,2\n3,1,3\n")
        self.output("query", "db", """MATCH (n {id: 2}) DETACH DELETE n; MATCH (n {id: 3}) SET n.id = 30, n:`A; B`;
                    MATCH (n {id: 1}) CREATE (n)-[:NEW {l: ['a;b']}]->({k: true}), (n)-[:EDGE]->({id: 'made'})""")
        self.refuses_to_append("id\n2\n", "2 3\n", 'no node has the id "3"')
        self.appends("id\n2\n", "source,target\n2,30\nmade,2\n")
        self.assertCountEqual(self.graph(), [
            "({id: 1, v: 1})", "(:`A; B` {id: 30, v: 3})", "({k: true})", "({id: 'made'})", "({id: 2})",
            "30 [:EDGE {w: 3}] 1", "1 [:NEW {l: ['a;b']}] null", "1 [:EDGE] 'made'", "2 [:EDGE] 30",
            "'made' [:EDGE] 2"])

    def test_simple_drops_no_stored_edge(self):
        self.appends(None, "1 1\n1 2\n2 1\n")
        self.assertIn("dropped 3 edges", self.appends(None, "2 2\n1 2\n3 2\n2 3\n", "--simple"))
        self.assertEqual(self.graph()[3:], ["1 [:EDGE] 1", "1 [:EDGE] 2", "2 [:EDGE] 1", "3 [:EDGE] 2"])

    def test_appending_in_parts_gives_the_whole(self):
        for name in str, "node {}".format:
            chance = random.Random(1)
            rows = [f"{name(chance.randrange(9000))},{name(chance.randrange(9000))},T{i % 3},{i}\n"
                    for i in range(30_000)]
            header = "source,target,:TYPE,w\n"
            self.load(self.save("all", header + "".join(rows)), "--replace", db="whole")
            self.load(self.save("part", header), "--replace")
            for part in range(3):
                self.appends(None, header + "".join(rows[part::3]), "--memory", "64MiB", "--threads", str(part + 1))
            self.assertEqual(self.graph(), self.graph("whole"))


if __name__ == "__main__":
    unittest.main()
