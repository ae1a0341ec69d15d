"""Every report of `starmatch match` against a brute force, on random multigraphs."""

import csv
import itertools
import os
import random
import unittest
from collections import Counter

from program import ProgramTest

SEEDS = range(int(os.environ.get("STARMATCH_SEEDS", "30")))

# Each is a text over two nodes, its meaning, and whether the two may change places.
CONDITIONS = [
    ("v{}.n = v{}.n", lambda x, y: x == y, True),
    ("v{}.n < v{}.n", lambda x, y: x < y, False),
    ("v{}.n * v{}.n > 2", lambda x, y: x * y > 2, True),
]


class Case:
    def __init__(self, rng):
        size = rng.randint(4, 9)
        self.nodes = {i: (rng.choice(["", "A", "A", "A;B"]), rng.randint(1, 3)) for i in rng.sample(range(99), size)}
        ends = list(self.nodes)
        self.edges = [(rng.choice(ends), rng.choice(ends), rng.choice("RRS"), rng.randint(1, 3))
                      for _ in range(rng.randint(size, 4 * size))]
        k = rng.randint(1, 5)
        plain = rng.random() < 0.5
        self.labels = ["" if plain else rng.choice(["", "", "A"]) for _ in range(k)]
        pairs = [(rng.randrange(q), q) for q in range(1, k) if rng.random() < 0.9]
        pairs += [(rng.randrange(k), rng.randrange(k)) for _ in range(rng.randint(0, 3))]
        self.rels = [(a, b, False, "", 0) if plain else (a, b, rng.random() < 0.5, rng.choice(["", "R"]),
                                                         rng.choice([0, 0, 0, 2])) for a, b in pairs]
        self.conditions = [(rng.randrange(len(CONDITIONS)), *rng.sample(range(k), 2))
                           for _ in range(rng.choice([0, 0, 1, 2]) if k > 1 else 0)]
        self.induced = rng.random() < 0.25

    def text(self):
        parts = [f"(v{q}{':' * bool(label)}{label})" for q, label in enumerate(self.labels)]
        parts += [f"(v{a})-[{':' * bool(kind)}{kind}{f' {{w: {w}}}' * bool(w)}]-{'>' * directed}(v{b})"
                  for a, b, directed, kind, w in self.rels]
        conditions = " AND ".join(CONDITIONS[c][0].format(a, b) for c, a, b in self.conditions)
        return ", ".join(parts) + " WHERE " * bool(conditions) + conditions

    def allows(self, match):
        joined = {frozenset(edge[:2]) for edge in self.edges}
        pairs = itertools.combinations(range(len(match)), 2)
        apart = set(map(frozenset, pairs)) - {frozenset(rel[:2]) for rel in self.rels}
        values = [self.nodes[v][1] for v in match]
        return (all(label in self.nodes[v][0] for label, v in zip(self.labels, match))
                and all(CONDITIONS[c][1](values[a], values[b]) for c, a, b in self.conditions)
                and not (self.induced and any(frozenset(match[q] for q in pair) in joined for pair in apart)))

    def matches(self):
        """Maps each match to the ends of the edges that it can use."""
        found = {}
        for match in filter(self.allows, itertools.permutations(self.nodes, len(self.labels))):
            choices = [[i for i, (x, y, t, n) in enumerate(self.edges) if kind in ("", t) and w in (0, n)
                        and ((x, y) == (match[a], match[b]) or not directed and (y, x) == (match[a], match[b]))]
                       for a, b, directed, kind, w in self.rels]
            for taken in itertools.product(*choices):
                if len(set(taken)) == len(taken):
                    found.setdefault(match, set()).update(self.edges[i][:2] for i in taken)
        return found

    def symmetries(self):
        def image(p):
            rels = Counter((*(sorted, list)[directed]((p[a], p[b])), directed, *rest)
                           for a, b, directed, *rest in self.rels)
            conditions = Counter((c, *(list, sorted)[CONDITIONS[c][2]]((p[a], p[b]))) for c, a, b in self.conditions)
            return rels, conditions, [self.labels[q] for q in p]
        same = range(len(self.labels))
        return [p for p in itertools.permutations(same) if image(p) == image(same)]


class Reports(ProgramTest):
    def rows(self, kind, *options):
        out = self.output("match", "db", *self.request, "--report", kind, "--quiet", *options).splitlines()
        body = out if kind in ("count", "exists") else out[1:]
        return [tuple(int(cell) if cell.isdigit() else cell for cell in row) for row in csv.reader(body)]

    def load(self, case):
        self.write("nodes.csv", "id:ID,:LABEL,n:int\n" + "".join(f"{i},{a},{n}\n" for i, (a, n) in case.nodes.items()))
        self.write("edges.csv", ":START_ID,:END_ID,:TYPE,w:int\n" + "".join("%d,%d,%s,%d\n" % e for e in case.edges))
        self.output("import", "db", "--nodes", "nodes.csv", "--edges", "edges.csv", "--replace")
        self.request = [case.text(), *["--induced"] * case.induced]

    def check_unions(self, matches):
        self.assertEqual(self.rows("exists"), [(str(bool(matches)).lower(),)])
        unions = {"nodes": {(v, f"v{q}") for match in matches for q, v in enumerate(match)},
                  "edges": set().union(*matches.values())}
        for kind, truth in unions.items():
            self.assertCountEqual(self.rows(kind), truth)
            self.assertCountEqual(self.rows(kind, "--disable", "prune"), truth)
            self.assertLessEqual(truth, set(self.rows(kind, "--precision", "cycles")))
            self.assertLessEqual(truth, set(self.rows(kind, "--precision", "local")))

    def check_counts(self, matches, symmetries):
        def class_of(match):
            return min(tuple(match[q] for q in p) for p in symmetries)

        classes = set(map(class_of, matches))
        self.assertCountEqual(self.rows("list"), matches.keys())
        self.assertCountEqual(map(class_of, self.rows("list", "--unique")), classes)
        for truth, options in (matches, []), (classes, ["--unique"]):
            self.assertEqual(self.rows("count", *options), [(len(truth),)])
            ranks = Counter(v for match in truth for v in match)
            self.assertEqual(self.rows("rank", *options), sorted(ranks.items(), key=lambda row: (-row[1], row[0])))

    def test_random_patterns(self):
        for seed in SEEDS:
            case = Case(random.Random(seed))
            with self.subTest(seed=seed, pattern=case.text(), induced=case.induced):
                self.load(case)
                matches = case.matches()
                self.check_unions(matches)
                self.check_counts(matches, case.symmetries())


if __name__ == "__main__":
    unittest.main()
