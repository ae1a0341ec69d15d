"""--output and --stats, and writes that fail."""

import json
import os
import resource
import unittest

from program import ENDLESS_ROWS, PATIENCE, ProgramTest


def limit_file_size():
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))


class Files(ProgramTest):
    def test_output_replaces_a_file_through_a_link_and_keeps_its_mode(self):
        self.write("out", "old")
        (self.folder / "out").chmod(0o600)
        (self.folder / "link").symlink_to("out")
        self.assertEqual(self.query("RETURN 1 AS n", "--output", "link"), "")
        self.assertEqual(self.read("out"), "n\n1\n")
        self.assertEqual((self.folder / "out").stat().st_mode & 0o777, 0o600)
        self.assertEqual(self.files(), ["link", "out", "ring.txt"])

    def test_a_failure_leaves_the_old_output(self):
        self.write("out", "old")
        self.refused(1, "zero", "query", "ring.txt", "RETURN 1; RETURN 1 / 0", "--output", "out")
        self.refused(4, "too large", "query", "ring.txt", ENDLESS_ROWS, "--output", "out", preexec_fn=limit_file_size)
        self.refused(5, "timeout", "query", "ring.txt", ENDLESS_ROWS, "--output", "out", "--timeout", "0.1")
        self.assertEqual((self.read("out"), self.files()), ("old", ["out", "ring.txt"]))

    def test_output_that_cannot_be_opened(self):
        self.refused(4, "absent/out", "query", "ring.txt", "RETURN 1", "--output", "absent/out")
        self.refused(4, "directory", "query", "ring.txt", "RETURN 1", "--output", ".")

    def test_a_pipe_is_written_directly(self):
        os.mkfifo(self.folder / "pipe")
        child = self.start("query", "ring.txt", "RETURN 1 AS n", "--output", "pipe")
        self.assertEqual(self.read("pipe"), "n\n1\n")
        self.assertEqual(child.wait(PATIENCE), 0)
        self.assertTrue((self.folder / "pipe").is_fifo())

    def test_standard_output_by_name_is_appended_to(self):
        self.write("log", "before\n")
        with open(self.folder / "log", "a") as log:
            self.query("RETURN 1 AS n", "--output", "/dev/stdout", stdout=log)
        self.assertEqual(self.read("log"), "before\nn\n1\n")

    def test_a_failed_write_to_standard_output(self):
        with open(self.folder / "log", "w") as log:
            self.refused(4, "standard output", "query", "ring.txt", ENDLESS_ROWS, stdout=log,
                         preexec_fn=limit_file_size)
        self.refused(4, "standard output", "query", "ring.txt", "RETURN 1", preexec_fn=lambda: os.close(1))

    def test_stats(self):
        self.output("import", "db", "ring.txt")
        self.output("query", "db", "MATCH (a)-->()-->(c) RETURN sum(a.id * c.id)", "--strategy", "star",
                    "--stats", "stats", env={"STARMATCH_SIMD": "scalar", "STARMATCH_IO": "pread"})
        stats = json.loads(self.read("stats"))
        self.assertEqual((stats.pop("simd"), stats.pop("io_backend")), ("scalar", "pread"))
        for name in "seconds", "peak_memory_bytes", "store_bytes_read", "superrows":
            self.assertGreater(stats.pop(name), 0, name)
        self.assertEqual(set(stats), {"store_lookups", "spill_bytes_written", "spill_bytes_read", "vend_probes",
                                      "vend_rejected", "matrix_bytes_mapped", "pruned_candidates"})

    def test_stats_are_written_after_a_failure(self):
        self.refused(1, "zero", "query", "ring.txt", "RETURN 1 / 0", "--stats", "stats")
        self.assertGreater(json.loads(self.read("stats"))["seconds"], 0)


if __name__ == "__main__":
    unittest.main()
