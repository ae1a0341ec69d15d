"""Which method the planner takes for a shape, and that the method changes no result."""

import itertools
import re
import unittest

from program import ProgramTest

METHODS = {
    "(a)--(b)--(c)--(a)": "symmetry",
    "(a)--(b)--(c)--(d)--(a)": "by wedges",
    "(a)--(b)--(c)--(d)--(a), (a)--(r)--(b)": "by wedges",
    "(a)--(b), (a)--(x)--(b), (a)--(y)--(b)": "count [xy] in .*\n.*count [xy] in",
    "(a)-->(b)-->(c)-->(d)": "factorised",
    "(a)--(b)--(c)--(d)--(e) WHERE a.age = 20 AND e.age = 30": "term -",
    "(c)--(a)--(b)--(c)--(d)--(e)--(c)": "term -",
    "(a)--(b)--(c) WHERE NOT (a)--(c)": "count . in .*\n.*probe",
    "(a {id: 5})-->(b)": "strategy: lookup",
}


class PlansTest(ProgramTest):
    def social(self, people):
        self.output("generate", "social", str(people), "csv")
        self.output("import", "db", "--nodes", "csv/person.csv", "--edges", "knows=csv/knows.csv")

    def ask(self, cypher, *options):
        return self.output("query", "db", cypher, *options)

    def test_each_shape_gets_its_method_and_the_listed_count(self):
        self.social(300)
        for pattern, method in METHODS.items():
            with self.subTest(pattern):
                query = f"MATCH {pattern} RETURN count(*)"
                self.assertRegex(self.ask(f"EXPLAIN {query}"), method)
                self.assertEqual(self.ask(query), self.ask(query, "--disable", "factorize,symmetry"))

    def test_the_order_does_not_depend_on_the_spelling(self):
        self.social(2000)
        parts = ["(a)-->(b)", "(c)<--(b)", "(a)-->(c)", "(c)-->(d)"]
        orders = set()
        for spelling in itertools.permutations(parts):
            plan = self.ask(f"EXPLAIN MATCH {', '.join(spelling)} WHERE b.age < 30 RETURN a, b, c, d")
            orders.add(tuple(re.findall(r"bind (\w) in", plan)))
        self.assertEqual([len(order) for order in orders], [4])

    def test_a_sample_corrects_the_estimate_of_an_edge_filter(self):
        # The catalog's guess for an inequality is two fifths; one edge in a hundred passes.
        edges = (f"{a},{(a * 7 + k * 131) % 30000},{k}\n" for a in range(30000) for k in range(100))
        self.write("edges.csv", "source,target,k\n" + "".join(edges))
        self.output("import", "db", "--edges", "edges.csv")
        plan = self.ask("PROFILE MATCH (a)-[r]->(b) WHERE r.k < 1 RETURN a, b")
        estimate, tried = re.findall(r"about (\S+) rows; (\d+) tried", plan)[-1]
        self.assertEqual(int(tried), 30000)
        self.assertLess(abs(float(estimate) / 30000 - 1), 0.5)


if __name__ == "__main__":
    unittest.main()
