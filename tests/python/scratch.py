"""Runs each test in a scratch folder, with a new database as `self.db`."""

import os
import subprocess
import sys
import tempfile
import textwrap
import unittest
from pathlib import Path

import starmatch

PATIENCE = 120  # seconds, after which something is taken to hang

# On the ring, both would run for years. The first gives no row until then.
ENDLESS_COUNT = "MATCH (a), (b), (c), (d), (e) WHERE a.id + b.id + c.id + d.id + e.id < 0 RETURN count(*)"
ENDLESS_ROWS = "MATCH (a), (b), (c), (d), (e) RETURN a.id, b.id, c.id, d.id, e.id"
RING_SIZE = 2000


class ScratchTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(scratch.name)
        Path("ring.txt").write_text("".join(f"{i} {(i + 1) % RING_SIZE}\n" for i in range(RING_SIZE)))
        self.db = self.connect("empty.db", create=True)

    def connect(self, path, **options):
        db = starmatch.connect(path, **options)
        self.addCleanup(db.close)
        return db

    def count_nodes(self, db):
        return db.execute("MATCH (n) RETURN count(*)").value()

    def run_alone(self, code):
        """The output of a new interpreter, which must end well. The scratch folder is its $TMPDIR."""
        child = subprocess.run([sys.executable, "-B", "-c", textwrap.dedent(code)], timeout=PATIENCE, text=True,
                               capture_output=True, env={**os.environ, "TMPDIR": os.getcwd()})
        self.assertEqual((child.returncode, child.stderr), (0, ""))
        return child.stdout
