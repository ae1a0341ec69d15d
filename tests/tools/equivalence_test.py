"""Rewritten queries agree, on a graph that spans pages, has hubs, and spills in 64 MiB.

$SEED and $ROUNDS choose other and more queries.
"""

import os
import random
import unittest

from program import ProgramTest

SEED = int(os.environ.get("SEED", "1"))
ROUNDS = int(os.environ.get("ROUNDS", "8"))
PEOPLE = 400_000

# Each is a list of relationships: start, type and length, whether it is directed, and end.
CHEAP_SHAPES = [
    [("a", ":knows", True, "b")],
    [("a", ":knows", False, "b"), ("b", ":knows", False, "c"), ("c", ":knows", False, "a")],
    [("a", ":knows", True, "b"), ("b", ":knows", True, "c"), ("a", "", True, "c")],
    [("a", ":pays", False, "b"), ("b", ":knows", True, "c")],
]
SHAPES_FOR_FEW_STARTS = [
    [("a", ":knows", True, "b"), ("b", "", True, "c"), ("c", ":pays", False, "d")],
    [("a", ":knows", True, "b"), ("b", ":knows", True, "c"), ("a", ":knows", True, "d"), ("d", ":knows", True, "c")],
    [("a", ":knows*1..2", True, "b"), ("b", ":pays", True, "c")],
    [("a", ":pays*0..3", False, "b"), ("a", ":knows", False, "c")],
]
PREDICATES = ["{0}.x < 5", "{0}.x = {1}.x", "{0}.wide < {1}.wide", "{0}.name < {1}.name", "{0}.x + {1}.x > 8",
              "{0}:Odd OR {1}.x > 6", "{0}.x IN [1, 2, null]", "({0})-[:pays]->()"]
OPTIMIZATIONS = ["symmetry", "factorize", "prune", "vend", "vexpand"]


class Equivalence(ProgramTest):
    def import_graph(self, pick):
        """`x` is often null. `pays` has loops and parallel edges."""
        self.output("generate", "social", str(PEOPLE), "csv")
        with open(self.folder / "people.csv", "w") as people:
            people.write("id:ID(Person),:LABEL,city:int,x:int,wide:long,name\n")
            people.writelines(f"{i},{'Odd' * (i % 2)},{i % 4001},{pick.randrange(12) or ''},{pick.getrandbits(60)},"
                              f"{pick.getrandbits(90):x}n\n" for i in range(PEOPLE))
        pairs = [(pick.randrange(PEOPLE), pick.randrange(PEOPLE)) for _ in range(PEOPLE // 4)]
        pairs += pairs[::5] + [(a, a) for a, _ in pairs[::50]]
        self.write("pays.csv", ":START_ID(Person),:END_ID(Person)\n" + "".join(f"{a},{b}\n" for a, b in pairs))
        self.output("import", "db", "--nodes", "people.csv", "--edges", "knows=csv/knows.csv",
                    "--edges", "pays=pays.csv")

    def totals(self, cypher, *options):
        self.asked.append((cypher, options))
        return [int(cell) for cell in self.output("query", "db", cypher, *options).splitlines()[-1].split(",")]

    def check_round(self, pick):
        has_few_starts = pick.random() < 0.5
        shape = pick.choice(SHAPES_FOR_FEW_STARTS if has_few_starts else CHEAP_SHAPES)
        nodes = sorted({node for start, _, _, end in shape for node in (start, end)})
        mode = pick.choice(["", "REPEATABLE ELEMENTS ", "DIFFERENT NODES "])
        has_ids = has_few_starts and pick.random() < 0.5
        anchor = (f"a.id IN {pick.sample(range(PEOPLE), 100)}" if has_ids
                  else f"a.city = {pick.randrange(4001)}" if has_few_starts else "true")
        predicate = pick.choice(PREDICATES).format(*pick.sample(nodes, 2))
        ending = pick.choice(["RETURN count(*)", f"RETURN count(*), sum({pick.choice(nodes)}.x), sum({nodes[-1]}.id)"])

        def spelled():
            parts = [f"({start})-[{kind}]-{'>' * is_directed}({end})" if pick.random() < 0.5
                     else f"({end}){'<' * is_directed}-[{kind}]-({start})" for start, kind, is_directed, end in shape]
            return pick.sample(parts, len(parts))

        def query(condition):
            return f"MATCH {mode}{', '.join(spelled())} WHERE {anchor} AND ({condition}) {ending}"

        def machine():
            disabled = pick.sample(OPTIMIZATIONS, pick.randrange(3))
            strategies = ["star", "lookup"] if has_ids else ["star"]
            return [f"--memory={pick.choice([64, 64, 100, 1000])}MiB", f"--threads={pick.randint(1, 3)}",
                    *[f"--disable={','.join(disabled)}"] * bool(disabled),
                    *[f"--strategy={pick.choice(strategies)}"] * pick.randrange(2)]

        self.asked = []
        wanted = self.totals(query(predicate))
        rewritten = [query(predicate),
                     f"MATCH {mode}{', '.join(spelled())} WHERE {anchor} WITH * WHERE {predicate} {ending}"]
        if mode == "REPEATABLE ELEMENTS ":
            clauses = " ".join(f"MATCH {mode}{part}" for part in spelled())
            rewritten.append(f"MATCH (a) WHERE {anchor} {clauses} WHERE {predicate} {ending}")
        for cypher in rewritten:
            self.assertEqual(self.totals(cypher, *machine()), wanted, (SEED, self.asked))
        others = [f"NOT ({predicate})", f"(NOT ({predicate})) IS NULL"]
        parts = [wanted, *(self.totals(query(condition), *machine()) for condition in others)]
        whole = self.totals(query("true"), *machine())
        self.assertEqual([sum(column) for column in zip(*parts)], whole, (SEED, self.asked))
        return wanted[0] > 0

    def test_rewritten_queries_agree(self):
        pick = random.Random(SEED)
        self.import_graph(pick)
        self.assertGreater(sum(self.check_round(pick) for _ in range(ROUNDS)), ROUNDS // 3)


if __name__ == "__main__":
    unittest.main()
