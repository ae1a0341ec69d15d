"""changing_graph.py PROGRAM [SEED...]: makes random changes to a database and to a plain model of it, with
transactions, failures, reopenings, indexes and `optimize` in between, and compares random queries on both."""

import copy
import json
import random
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

LABELS, TYPES, VALUES = "ABC", "ST", [0, 1, 2, "x"]
ROUNDS = 30


class Model:
    def __init__(self):
        self.nodes = {}  # by id: [labels, value or None]
        self.edges = {}  # by name: [source, type, target, value or None]
        self.last_name = 0

    def add_node(self, labels, value):
        self.last_name += 1
        self.nodes[self.last_name] = [set(labels), value]
        return self.last_name

    def add_edge(self, source, kind, target, value):
        self.last_name += 1
        self.edges[self.last_name] = [source, kind, target, value]
        return self.last_name

    def fits(self, node, label, value):
        labels, own = self.nodes[node]
        return (not label or label in labels) and value in (None, own)

    def steps(self, node, kind, arrow):
        for name, (source, own_kind, target, _) in self.edges.items():
            if kind in (None, own_kind) and source == node and arrow != "<":
                yield name, target
            elif kind in (None, own_kind) and target == node and arrow != ">":
                yield name, source

    def trails(self, node, hop, used, length=0):
        kind, arrow, most = hop
        if length:
            yield node, used
        if length < most:
            for name, other in self.steps(node, kind, arrow):
                if name not in used:
                    yield from self.trails(other, hop, used | {name}, length + 1)


def literal(value):
    return json.dumps(value)


def write(rng, model):
    """Changes the model, and returns the statement that does the same."""
    a, b = (rng.choice(list(model.nodes)) for _ in "ab")
    label, kind, value = rng.choice(LABELS), rng.choice(TYPES), rng.choice(VALUES)
    maybe, pair = rng.choice([value, None]), f"MATCH (a {{id: {a}}}), (b {{id: {b}}})"
    chosen = [n for n in model.nodes if model.fits(n, label, value)]
    some = f"MATCH (a:{label} {{v: {literal(value)}}})"
    choice = rng.randrange(12)
    if choice == 0:
        return f"CREATE (:{label} {{id: {model.add_node(label, maybe)}, v: {literal(maybe)}}})"
    if choice <= 2:
        return f"{pair} CREATE (a)-[:{kind} {{name: {model.add_edge(a, kind, b, maybe)}, v: {literal(maybe)}}}]->(b)"
    if choice == 3:
        if all(other != b for _, other in model.steps(a, kind, "-")):
            model.add_edge(a, kind, b, None)
        return f"{pair} MERGE (a)-[r:{kind}]-(b) ON CREATE SET r.name = {model.last_name}"
    if choice == 4:
        if not chosen:
            model.add_node(label, value)
        return f"UNWIND [1, 2, 3] AS i MERGE (n:{label} {{v: {literal(value)}}}) ON CREATE SET n.id = {model.last_name}"
    if choice == 5:
        new = rng.choice([*VALUES, None])
        for node in chosen:
            model.nodes[node][1] = new
        return f"{some} SET a.v = {literal(new)}"
    if choice == 6:
        model.nodes[a][0].add(label)
        model.nodes[b][0].discard(label)
        return f"{pair} SET a:{label} REMOVE b:{label}"
    if choice == 7:
        for name, _ in model.steps(a, kind, "<"):
            model.edges[name][3] = maybe
        return f"MATCH ({{id: {a}}})<-[r:{kind}]-() SET r += {{v: {literal(maybe)}}}"
    if choice == 8:
        model.edges = {name: e for name, e in model.edges.items() if not (a in (e[0], e[2]) and e[3] == value)}
        return f"MATCH ({{id: {a}}})-[r {{v: {literal(value)}}}]-() DELETE r"
    if choice == 9 and len(model.nodes) > 8:
        del model.nodes[a]
        model.edges = {name: e for name, e in model.edges.items() if a not in (e[0], e[2])}
        return f"MATCH (a {{id: {a}}}) DETACH DELETE a"
    if choice == 10:
        first = model.last_name + 1
        for node in sorted(chosen):
            model.add_edge(node, kind, b, None)
        return (f"{some} WITH a ORDER BY a.id WITH collect(a) AS found MATCH (b {{id: {b}}}) "
                f"UNWIND range(0, size(found) - 1) AS i WITH found[i] AS a, b, i "
                f"CREATE (a)-[:{kind} {{name: {first} + i}}]->(b)")
    # Enough bytes for the log to be folded.
    return f"{pair} SET a.bulk = range(1, {rng.choice([1, 900_000])}) REMOVE a.bulk"


def read(rng, model):
    """Returns a query with the one column `row`, and its rows."""
    if rng.random() < 0.2:
        rows = [[n, sorted(labels), value] for n, (labels, value) in model.nodes.items()]
        return f"MATCH (n) WITH [n.id, [l IN {list(LABELS)} WHERE l IN labels(n)], n.v] AS row", rows
    if rng.random() < 0.2:
        rows = [[name, *edge] for name, edge in model.edges.items()]
        return "MATCH (b)<-[r]-(a) WITH [r.name, a.id, type(r), b.id, r.v] AS row", rows
    if rng.random() < 0.2:
        low, high = rng.randrange(3), rng.randrange(4)
        rows = [[n] for n, (_, value) in model.nodes.items() if value in range(low, high)]
        return f"MATCH (n) WHERE n.v >= {low} AND n.v < {high} WITH [n.id] AS row", rows
    tests = [(rng.choice([None, None, *LABELS]), rng.choice([None] * 12 + VALUES)) for _ in range(rng.randint(2, 4))]
    hops = [(rng.choice([None, *TYPES]), rng.choice("<>-"), rng.choice([1, 1, 1, 1, 2])) for _ in tests[1:]]
    closes, anchor = rng.random() < 0.4, rng.choice([None, rng.choice(list(model.nodes))])
    partial = [(n, n, frozenset()) for n in model.nodes if anchor in (None, n) and model.fits(n, *tests[0])]
    for hop, test in zip(hops, tests[1:]):
        partial = [(first, end, taken) for first, node, used in partial
                   for end, taken in model.trails(node, hop, used) if model.fits(end, *test)]
    ends = Counter((first, end) for first, end, _ in partial if first == end or not closes)
    names = [f"n{i}" for i in range(len(tests) - 1)] + ["n0" if closes else "last"]
    text = ""
    for name, (label, value), hop in zip(names, tests, [*hops, None]):
        text += f"({name}{f':{label}' if label else ''}{f' {{v: {literal(value)}}}' if value is not None else ''})"
        if hop:
            inside = (f":{hop[0]}" if hop[0] else "") + ("*1..2" if hop[2] > 1 else "")
            text += f"{'<' if hop[1] == '<' else ''}-[{inside}]-{'>' if hop[1] == '>' else ''}"
    text = f"MATCH {text}" + (f" WHERE n0.id = {anchor}" if anchor else "")
    if rng.random() < 0.5:
        return f"{text} WITH [count(*)] AS row", [[sum(ends.values())]]
    return f"{text} WITH DISTINCT [n0.id, {names[-1]}.id] AS row", [list(pair) for pair in ends]


def import_start(rng, run, folder):
    model = Model()
    for _ in range(12):
        model.add_node(rng.sample(LABELS, rng.randrange(3)), rng.randrange(3))
    for source, target in {tuple(sorted(rng.sample(list(model.nodes), 2))) for _ in range(20)}:
        model.add_edge(source, rng.choice(TYPES), target, rng.randrange(3))
    (folder / "nodes.csv").write_text("id:ID,:LABEL,v:int\n" + "".join(
        f"{n},{';'.join(labels)},{value}\n" for n, (labels, value) in model.nodes.items()))
    (folder / "edges.csv").write_text("name:int,:START_ID,:TYPE,:END_ID,v:int\n" + "".join(
        ",".join(map(str, [name, *edge])) + "\n" for name, edge in model.edges.items()))
    run("import", "--nodes", str(folder / "nodes.csv"), "--edges", str(folder / "edges.csv"))
    return model


def play_round(rng, run, model):
    """One process. Returns the model of what it has committed."""
    script, expected, committed = [], {}, None
    for _ in range(12):
        if rng.random() < 0.15:
            script.append("BEGIN" if not committed else rng.choice(["COMMIT", "ROLLBACK"]))
            model = committed if script[-1] == "ROLLBACK" else model
            committed = copy.deepcopy(model) if script[-1] == "BEGIN" else None
        elif rng.random() < 0.04 and not committed:
            script.append(rng.choice(["CREATE INDEX v IF NOT EXISTS FOR (n:A) ON n.v", "DROP INDEX v IF EXISTS"]))
        elif rng.random() < 0.5:
            script.append(write(rng, model))
        else:
            query, expected[len(script)] = read(rng, model)
            script.append(f"{query} RETURN {len(script)} AS statement, row")
    fails = committed or rng.random() < 0.2
    if fails:
        script.append("MATCH (n) CREATE (n)-[:S]->(:A {v: 1}) SET n:B WITH count(*) AS rows RETURN rows / 0")
    output = run("query", ";\n".join(script), "--format", "jsonl", "--strategy", rng.choice(["auto", "star", "lookup"]),
                 code=1 if fails else 0)
    lines = [json.loads(line) for line in output.splitlines()]
    for statement, rows in expected.items():
        got = [line["row"] for line in lines if line["statement"] == statement]
        assert sorted(map(literal, got)) == sorted(map(literal, rows)), (script[:statement + 1], got, rows)
    return committed or model


def play(program, seed, folder):
    def run(command, *arguments, code=0):
        done = subprocess.run([program, command, str(folder / "db"), *arguments], capture_output=True, text=True)
        assert done.returncode == code, (command, arguments, done.stderr)
        return done.stdout

    rng = random.Random(seed)
    model = import_start(rng, run, folder)
    for _ in range(ROUNDS):
        model = play_round(rng, run, model)
        run(rng.choice(["check", "check", "check", "optimize"]))


if __name__ == "__main__":
    for number in sys.argv[2:] or ["1", "2", "3"]:
        print("seed", number, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            play(sys.argv[1], int(number), Path(scratch))
