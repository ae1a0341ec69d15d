"""The whole process stays under --memory, as the kernel counts it, on a graph that does not fit."""

import json
import os
import unittest

from program import ProgramTest

LIMIT_MIB = 64
CYCLES = "MATCH (a)-->(b)-->(c)-->(a) RETURN count(*), sum(a.age)"


class Memory(ProgramTest):
    def within_limit(self, *arguments):
        """Returns the counters."""
        with open(self.folder / "out", "w") as out:
            child = self.start(*arguments, "--memory", f"{LIMIT_MIB}MiB", "--stats", "stats", stdout=out)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        self.assertEqual((child.returncode, child.stderr.read()), (0, b""))
        self.assertLessEqual(usage.ru_maxrss, LIMIT_MIB * 1024, arguments)
        return json.loads(self.read("stats"))

    def test_import_match_and_output(self):
        self.output("generate", "social", "800000", "csv")
        stats = self.within_limit("import", "db", "--nodes", "csv/person.csv", "--edges", "csv/knows.csv", "--quiet")
        self.assertGreater(stats["spill_bytes_written"], 0)

        stats = self.within_limit("query", "db", CYCLES, "--strategy", "star")
        self.assertGreater(stats["spill_bytes_read"], 0)
        self.assertEqual(self.read("out"), self.output("query", "db", CYCLES, "--memory", "2G"))

        self.within_limit("query", "db", "MATCH (a) RETURN a, a AS b, a AS c", "--format", "table")
        self.assertGreater((self.folder / "out").stat().st_size, LIMIT_MIB << 20)

    def test_value_joins_and_lists(self):
        count, keys = 1_500_000, 500_009
        with open(self.folder / "nodes.csv", "w") as nodes:  # line by line, as a child inherits our peak memory
            nodes.write("id:ID,k:int,odd:int\n")
            nodes.writelines(f"{i},{i % keys},{i % 2}\n" for i in range(count))
        self.output("import", "db", "--nodes", "nodes.csv")

        def spilled_answer(query):
            self.assertGreater(self.within_limit("query", "db", query, "--format", "csv")["spill_bytes_read"], 0)
            return [int(cell) for cell in self.read("out").split()[-1].split(",")]

        partners = [b for a in range(0, count, 50) for b in range(a % keys, count, keys)]
        query = "MATCH (a), (b) WHERE a.id % 50 = 0 AND a.k = b.k RETURN count(*), sum(b.id)"
        self.assertEqual(spilled_answer(query), [len(partners), sum(partners)])

        # More nodes share each of these values than are looked up at a time.
        query = "UNWIND [0, 1, 2] AS x MATCH (n {odd: x}) RETURN count(*), sum(n.id)"
        self.assertEqual(spilled_answer(query), [count, sum(range(count))])

        query = "MATCH (n) WITH n.k AS k, collect(n.id) AS ids RETURN count(*), sum(size(ids))"
        self.assertEqual(spilled_answer(query), [keys, count])
        query = "UNWIND range(1, 100000000) AS i RETURN size(collect(i))"
        self.refused(5, "not enough memory", "query", "db", query, "--memory", f"{LIMIT_MIB}MiB")


if __name__ == "__main__":
    unittest.main()
