"""The databases in stored/, one of each format, open whole. They are never made again: a new format adds one, by
`stored_test.py --make FOLDER` for the pages alone and with `--make-with-log` for changes too.
"""

import shutil
import sys
import unittest
from pathlib import Path

from program import ProgramTest

STORED = Path(__file__).parent / "stored"
NODES, HUB_EDGES = 1100, 4200
SCHEMA = "CREATE INDEX by_age FOR (p:P) ON (p.age); CREATE CONSTRAINT one_name FOR (p:P) REQUIRE p.name IS UNIQUE"
CHANGES = """
    MATCH (n {id: 5}) DETACH DELETE n;
    MATCH (n {id: 6}) SET n.age = 99, n:New, n.extra = [1.5, 2.5] REMOVE n:P, n.score;
    MATCH (a {id: 7})-[r:S]->() SET r.note = 'changed';
    MATCH (a {id: 8})-[r:S]->() DELETE r;
    MATCH (a {id: 9}) CREATE (a)-[:LATE {w: true}]->(:P {id: 5000, name: 'late'})
"""
QUESTIONS = """
    MATCH (n) RETURN n ORDER BY n.id;
    MATCH (a)-[r]->(b) RETURN a.id, b.id, r ORDER BY a.id, b.id, type(r), r.w;
    MATCH (b {id: 3})<-[r]-(a) RETURN a.id, r ORDER BY a.id, type(r), r.w;
    MATCH (n:Rare) RETURN n.id ORDER BY n.id;
    MATCH (n:P) WHERE n.age >= 89 RETURN n.id ORDER BY n.id;
    MATCH (n:P {name: 'név 12'}) RETURN n.id;
    SHOW INDEXES
"""


class Stored(ProgramTest):
    def make(self, database, has_log):
        """It has pages of every kind, a list that spans pages, and a value that is a blob."""
        self.write("nodes.csv", "id:ID,:LABEL,name,age:int,score:float,flag:boolean,tags:string[]\n" + "".join(
            f"{i},{'P' if i % 9 else 'P;Rare'},{'long ' * 80 * (i == 4)}név {i},{i * 7 % 91},{i / 8 if i % 3 else ''},"
            f"{'true' if i % 50 == 0 else ''},{'a;b' * (i % 100 == 0)}\n" for i in range(NODES)))
        self.write("edges.csv", ":START_ID,:END_ID,:TYPE,w:int,note\n" + "".join(
            [f"0,{i % NODES},HUB,,\n" for i in range(HUB_EDGES)]
            + [f"{i},{i * i % 300},S,{i - 50},{'odd' * (i % 2)}\n" for i in range(300)]))
        self.output("import", database, "--nodes", "nodes.csv", "--edges", "edges.csv")
        self.output("query", database, SCHEMA, "--quiet")
        if has_log:
            self.output("query", database, CHANGES, "--quiet")

    def contents(self, database):
        self.output("check", database)
        self.write("pairs.csv", "".join(f"{a},{b}\n" for a in range(10, 40) for b in range(10, 130)))
        return (self.output("query", database, QUESTIONS, "--format", "cypher")
                + self.output("has-edge", database, "--pairs", "pairs.csv"))

    def test_each_holds_what_it_was_made_from_and_can_be_changed(self):
        for name, has_log, edges in [("version-1", False, 4500), ("version-2", True, 4495)]:
            shutil.copytree(STORED / name, self.folder / name)
            self.make(f"new-{name}", has_log)
            self.assertEqual(self.output("query", name, "MATCH ()-->() RETURN count(*) AS n"), f"n\n{edges}\n")
            self.assertTrue(self.contents(name) == self.contents(f"new-{name}"), name)
            self.refused(1, "one_name", "query", name, "CREATE (:P {name: 'név 12'})")
            for database in (name, f"new-{name}"):
                self.output("query", database, "MATCH (n {id: 20}) CREATE (n)-[:S]->(n)", "--quiet")
                self.output("optimize", database, "--quiet")
            self.assertTrue(self.contents(name) == self.contents(f"new-{name}"), name)


if __name__ == "__main__":
    if sys.argv[1:2] in (["--make"], ["--make-with-log"]):
        maker = Stored()
        maker.setUp()
        maker.make(str(Path(sys.argv[2]).resolve()), sys.argv[1] == "--make-with-log")
        maker.doCleanups()
    else:
        unittest.main()
