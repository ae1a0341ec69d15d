"""Parts, checkpoints, progress and MPI. For random queries each must equal a single run.

$SEED and $ROUNDS choose other and more queries.
"""

import os
import random
import shutil
import signal
import subprocess
import unittest
from collections import Counter

from program import ENDLESS_COUNT, PATIENCE, ProgramTest

SEED = int(os.environ.get("SEED", "1"))
ROUNDS = int(os.environ.get("ROUNDS", "1"))
MPI_PROGRAM = os.environ.get("STARMATCH_MPI")

PATTERNS = [
    "(a)--(b)--(c)--(a)",
    "(a)-->(b)-->(c)-->(a)",
    "(a)-[:S]-(b)-[:S]-(c)-[:S]-(a)",
    "(a)-[:S]-(b)-[:S]-(c)-[:S]-(d)-[:S]-(a)",
    "(a)-[:S]-(b)-[:S]-(c)-[:S]-(d)-[:S]-(a)-[:S]-(c)",
    "(a)-[:T]-(b)-[:T]-(c)-[:T]-(d)-[:T]-(a)",
    "(a)-[:S]-(b)-[:S]-(c)-[:S]-(a)-[:T]->(d)",
    "(a:A)-->(b)<--(c)",
    "(d)-[:T]->(a)-[:S]-(b)-[:T]-(c)-[:S]->(e)",
    "(a:A)-[:T*1..2]-(b)-[:S]->(c)",
    "(a {id: 3})--(b)--(c)",
    "(a)-[:T]->(b), (c:A {x: 1})",
    "(a)-[:S]->(b)-[:S]->(c)-[:S]->(d)-[:S]->(e)-[:S]->(f)-[:S]->(g)<-[:S]-(a)",
    "(a:Missing)--(b)--(c)",
]
CONDITIONS = ["", "", "", " WHERE a.x < 3", " WHERE a.x <= c.x", " WHERE NOT (a)-[:T]->(c)"]
MODES = ["", "REPEATABLE ELEMENTS ", "DIFFERENT NODES "]
LISTING = [
    "RETURN a.id, b.id, c.x",
    "RETURN DISTINCT b.id, c.x",
    "WITH c, count(*) AS n WHERE n > 2 RETURN c.id, n",
    "OPTIONAL MATCH (c)-[:T]->(z:A) RETURN a.x, z.id",
    "RETURN b.x, COUNT { (a)-->() } AS n UNION ALL MATCH (b)-[:T]->(a) RETURN b.x, a.x AS n",
]
ADDING = ["RETURN count(*)"] * 2 + ["RETURN a.x, sum(b.x)", "RETURN count(DISTINCT c)", "RETURN b.id, count(*)"]
MERGING = [
    "RETURN avg(a.x), min(b.id), max(c.name), sum(c.x / 4.0), round(stDev(b.x), 6), count(*)",
    "RETURN a.x, count(DISTINCT b.x), percentileDisc(c.x, 0.5), size(collect(b)), count(*)",
    "RETURN DISTINCT a.x, c.x",
    "RETURN a.id, b.name ORDER BY c.x, a.id DESC, b.name SKIP 3 LIMIT 9",
    "WITH b.x AS x, count(*) AS n ORDER BY n DESC, x LIMIT 2 MATCH (z {x: x}) RETURN n, z.id ORDER BY z.id",
    "WITH a, c SKIP 2 LIMIT 40 RETURN count(c.id)",
    "RETURN a.x AS x UNION MATCH (z:A) RETURN z.id AS x",
]
MACHINES = [[], ["--threads=1"], ["--threads=3", "--memory=256MiB"], ["--strategy=lookup"], ["--strategy=star"]]
TRIANGLES = "MATCH (a)--(b)--(c)--(a) RETURN count(*)"


def totals(lines):
    """The last column, added up by the others."""
    sums = Counter()
    for line in lines:
        keys, _, number = line.rpartition(",")
        sums[keys] += int(number)
    return +sums


class JobTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.random = random.Random(SEED)
        self.import_graph("db")

    def import_graph(self, name):
        """Skewed. S is simple; T has loops and parallel edges."""
        pick, size = self.random, 90
        pairs = [(int(size * pick.random() ** 2), pick.randrange(size)) for _ in range(330)]
        simple = {(min(pair), max(pair)) for pair in pairs[:220] if pair[0] != pair[1]}
        edges = [f"{a},{b},S" for a, b in sorted(simple)]
        edges += [f"{a},{b},T" for a, b in pairs[200:] + pairs[-9:] + [(2, 2)]]
        nodes = [f"{i},{pick.choice('AB')},{pick.randrange(5)},{'n' * (i % 40)}{i}" for i in range(size)]
        self.write("nodes.csv", "\n".join(["id:ID,:LABEL,x:int,name", *nodes]))
        self.write("edges.csv", "\n".join([":START_ID,:END_ID,:TYPE", *edges]))
        self.output("import", name, "--nodes", "nodes.csv", "--edges", "edges.csv")

    def random_query(self, ending, pattern=None):
        pick = self.random.choice
        return ["query", "db", f"MATCH {pick(MODES)}{pattern or pick(PATTERNS)}{pick(CONDITIONS)} {ending}", "--quiet"]

    def random_report(self, report):
        unique = self.random.choice([[], ["--unique"]])
        induced = self.random.choice([[], [], ["--induced"]])
        return ["match", "db", self.random.choice(PATTERNS), "--report", report, *unique, *induced, "--quiet"]

    def rows(self, command, *options):
        simd = {"STARMATCH_SIMD": self.random.choice(["scalar", "avx2", "avx512"])}
        lines = self.output(*command, *options, *self.random.choice(MACHINES), env=simd).splitlines()
        return lines if "count" in command else lines[1:]

    def rows_of_parts(self, command):
        count = self.random.choice([2, 3, 5])
        return [row for part in range(1, count + 1) for row in self.rows(command, "--part", f"{part}/{count}")]

    def assert_same_rows(self, command, got, wanted):
        arrange = list if "ORDER BY" in command[2] or "rank" in command else sorted
        self.assertTrue(arrange(got) == arrange(wanted), (SEED, command, got[:5], wanted[:5]))


class Parts(JobTest):
    def test_rows_of_the_parts_are_those_of_the_whole(self):
        for _ in range(ROUNDS):
            for command in [*map(self.random_query, LISTING), self.random_report("list")]:
                self.assert_same_rows(command, self.rows_of_parts(command), self.rows(command))

    def test_counts_add_up(self):
        for _ in range(ROUNDS):
            commands = [self.random_query(self.random.choice(ADDING), pattern) for pattern in PATTERNS]
            for command in commands + [self.random_report(report) for report in ["count", "rank"] * 2]:
                self.assertEqual(totals(self.rows_of_parts(command)), totals(self.rows(command)), (SEED, command))

    def test_parts_of_a_graph_file_are_even(self):
        for part in range(1, 5):
            self.assertEqual(self.query("MATCH ()-->() RETURN count(*) AS n", f"--part={part}/4"), "n\n500\n")

    def test_what_would_not_add_up_is_refused_by_name(self):
        for name, cypher in [
            ("writes", "MATCH (a) SET a.x = 1"),
            ("without MATCH", "RETURN 1"),
            ("a command", "BEGIN"),
            ("OPTIONAL MATCH", "OPTIONAL MATCH (a) RETURN a"),
            ("random", "WITH rand() AS r MATCH (a) RETURN r"),
            ("LIMIT", "MATCH (a) RETURN a LIMIT 1"),
            ("DISTINCT", "MATCH (a) RETURN DISTINCT a.x"),
            ("DISTINCT", "MATCH (a)--(b) RETURN count(DISTINCT a), count(DISTINCT b)"),
            ("avg()", "MATCH (a) RETURN avg(a.x)"),
            ("follows an aggregation", "MATCH (a) WITH a.x AS x, count(*) AS n WHERE n > 1 RETURN x"),
            ("UNION", "MATCH (a) RETURN a UNION MATCH (a) RETURN a"),
        ]:
            self.refused(6, name, "query", "db", cypher, "--part", "1/2")
        self.refused(6, "report of nodes", "match", "db", "(a)--(b)", "--report", "nodes", "--part", "1/2")
        for text in ["0/2", "3/2", "1", "1/", "/2", "1/2/3", "1/1000001"]:
            self.refused(2, "--part needs", "query", "db", TRIANGLES, "--part", text)


class Checkpoints(JobTest):
    def test_a_resumed_run_equals_a_single_one(self):
        for _ in range(ROUNDS):
            commands = [*map(self.random_query, LISTING + ADDING + MERGING)]
            for command in commands + [*map(self.random_report, "count exists list nodes edges rank".split())]:
                wanted, options = self.rows(command), ["--checkpoint", "saved", "--shares", "3"]
                self.assert_same_rows(command, self.rows(command, *options), wanted)
                (self.folder / "saved" / f"share-{self.random.randint(1, 3)}").unlink()
                self.assert_same_rows(command, self.rows(command, *options), wanted)
                shutil.rmtree(self.folder / "saved")

    def test_a_killed_job_keeps_its_finished_shares(self):
        cypher = "MATCH (a), (b), (c) WHERE (a.x + b.x + c.x) % 3 = 0 RETURN count(*)"
        command = ["query", "db", cypher, "--checkpoint", "saved", "--shares", "40"]
        first = self.folder / "saved" / "share-1"
        child = self.start(*command)
        self.wait_until(first.exists)
        child.send_signal(signal.SIGKILL)
        child.wait()
        before = first.stat()
        self.assertEqual(self.output(*command), self.output("query", "db", cypher))
        self.assertEqual((first.stat().st_ino, first.stat().st_mtime_ns), (before.st_ino, before.st_mtime_ns))

    def test_another_job_is_refused(self):
        cypher, options = "MATCH (a {x: $x}) RETURN a.id", ["--checkpoint", "saved", "--shares=2", "--param=x=1"]
        rows = sorted(self.output("query", "db", cypher, *options).split())
        shutil.copytree(self.folder / "db", self.folder / "copy")
        self.assertEqual(sorted(self.output("query", "copy", cypher, *options).split()), rows)
        self.refused(2, "another query", "query", "db", cypher + ", 1", *options)
        self.refused(2, "other parameters", "query", "db", cypher, *options, "--param=x=2")
        self.refused(2, "number of shares", "query", "db", cypher, *options, "--shares=3")
        self.refused(2, "optimizations", "query", "db", cypher, *options, "--disable=symmetry")
        self.output("query", "copy", "MATCH (a {id: 1}) SET a.x = 7")
        self.refused(2, "changed", "query", "copy", cypher, *options)
        self.output("import", "twin", "--nodes", "nodes.csv", "--edges", "edges.csv")
        self.refused(2, "another database", "query", "twin", cypher, *options)
        self.refused(2, "no checkpoint", "query", "db", TRIANGLES, "--checkpoint", "copy")
        self.refused(2, "graph file", "query", "ring.txt", TRIANGLES, "--checkpoint", "new")
        self.refused(6, "several statements", "query", "db", f"{TRIANGLES}; {TRIANGLES}", "--checkpoint", "new")
        self.assertNotIn("new", self.files())

    def test_a_damaged_share_is_noticed(self):
        command = ["query", "db", TRIANGLES, "--checkpoint", "saved", "--shares=2"]
        self.output(*command)
        share = self.folder / "saved" / "share-2"
        whole = share.read_bytes()
        other = (self.folder / "saved" / "share-1").read_bytes()
        for damaged in [b"", whole[:-16], whole[:19] + bytes([whole[19] ^ 1]) + whole[20:], other]:
            share.write_bytes(damaged)
            self.refused(4, "share-2", *command)


class Progress(ProgramTest):
    def test_lines_are_logged_with_the_time_left(self):
        self.output("import", "db", "ring.txt")
        cypher = "MATCH (a), (b), (c) WHERE b.id < 50 AND a.id + b.id + c.id < 0 RETURN count(*)"
        child = self.start("query", "db", cypher, "--checkpoint=saved", "--shares=100000", "--progress=0.1")
        line = next(line for line in child.stderr if b"left" in line)
        self.assertRegex(line, rb"^starmatch: \d+ s: [a-z ]+, \d+%, about [\d.]+ (s|min|h) left\n$")

    def test_quiet_logs_none(self):
        code, _, err = self.attempt("query", "ring.txt", ENDLESS_COUNT, "--progress=0.01", "--quiet", "--timeout=0.2")
        self.assertEqual((code, err.count("starmatch:")), (5, 1), err)


@unittest.skipUnless(MPI_PROGRAM and shutil.which("mpirun"), "Open MPI is not installed")
class Ranks(JobTest):
    def mpi(self, *ranks):
        """Takes the arguments of each rank."""
        command = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--host", "localhost:3"]
        command += ["--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "plm", "isolated"]
        for arguments in ranks:
            command += ["-n", "1", MPI_PROGRAM, *arguments, "--temp-dir", ".", ":"]
        done = subprocess.run(command[:-1], cwd=self.folder, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              timeout=PATIENCE)
        self.assertEqual([name for name in self.files() if name.startswith("starmatch-")], [])
        return done

    def test_ranks_equal_a_single_run(self):
        for _ in range(ROUNDS):
            endings = [self.random.choice(group) for group in (LISTING, ADDING, MERGING)]
            for command in [*map(self.random_query, endings), self.random_report("rank")]:
                done = self.mpi(*[[*command, "--shares=60", *self.random.choice(MACHINES)] for _ in range(3)])
                self.assertEqual(done.returncode, 0, done.stderr)
                self.assert_same_rows(command, done.stdout.splitlines()[1:], self.rows(command))

    def test_a_rank_with_another_database_fails_the_job(self):
        self.import_graph("other")
        done = self.mpi(["query", "db", TRIANGLES], ["query", "other", TRIANGLES])
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertIn("another database", done.stderr)

    def test_a_refusal_is_told_once(self):
        done = self.mpi(*[["query", "db", "CREATE ()"]] * 2)
        self.assertEqual((done.returncode, done.stderr.count("a statement that writes")), (6, 1))


if __name__ == "__main__":
    unittest.main()
