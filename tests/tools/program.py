"""Runs the program that $STARMATCH names, in a scratch folder that is also its $TMPDIR."""

import os
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

PROGRAM = os.path.abspath(os.environ.get("STARMATCH", "build/starmatch"))
PATIENCE = 120  # seconds, after which something is taken to hang

# On the ring, both would run for years. The first gives no row until then.
ENDLESS_COUNT = "MATCH (a), (b), (c), (d), (e) WHERE a.id + b.id + c.id + d.id + e.id < 0 RETURN count(*)"
ENDLESS_ROWS = "MATCH (a), (b), (c), (d), (e) RETURN a.id, b.id, c.id, d.id, e.id"


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.write("ring.txt", "".join(f"{i} {(i + 1) % 2000}\n" for i in range(2000)))

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())

    def start(self, *arguments, env=None, **options):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        environment = {**os.environ, "TMPDIR": str(self.folder), **(env or {})}
        child = subprocess.Popen([PROGRAM, *arguments], cwd=self.folder, env=environment, **{**streams, **options})
        self.addCleanup(child.__exit__, None, None, None)
        self.addCleanup(child.kill)
        return child

    def attempt(self, *arguments, text="", **options):
        """Returns the exit code, the output and the messages."""
        child = self.start(*arguments, **options)
        out, err = child.communicate(text.encode(), timeout=PATIENCE)
        return child.returncode, (out or b"").decode(), (err or b"").decode()

    def output(self, *arguments, **options):
        quiet = ["--quiet"] if arguments[:1] == ("import",) else []  # or it tells what it found
        code, out, err = self.attempt(*arguments, *quiet, **options)
        self.assertEqual((code, err), (0, ""), arguments)
        return out

    def query(self, cypher, *arguments, **options):
        return self.output("query", "ring.txt", cypher, *arguments, **options)

    def refused(self, code, part, *arguments, **options):
        """The command must fail with that code and message, and print nothing else."""
        got, out, err = self.attempt(*arguments, **options)
        self.assertEqual((got, out), (code, ""), (arguments, err))
        self.assertIn(part, err)

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)
