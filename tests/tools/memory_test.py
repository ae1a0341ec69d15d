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
        stats = self.within_limit("import", "db", "--nodes", "csv/person.csv", "--edges", "csv/knows.csv")
        self.assertGreater(stats["spill_bytes_written"], 0)

        stats = self.within_limit("query", "db", CYCLES, "--strategy", "star")
        self.assertGreater(stats["spill_bytes_read"], 0)
        self.assertEqual(self.read("out"), self.output("query", "db", CYCLES, "--memory", "2G"))

        self.within_limit("query", "db", "MATCH (a) RETURN a, a AS b, a AS c", "--format", "table")
        self.assertGreater((self.folder / "out").stat().st_size, LIMIT_MIB << 20)


if __name__ == "__main__":
    unittest.main()
