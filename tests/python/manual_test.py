"""Runs the sessions in docs/python.md."""

import doctest
import re
import unittest
from pathlib import Path

from scratch import ScratchTest

MANUAL = Path(__file__).resolve().parents[2] / "docs/python.md"


class ManualTest(ScratchTest):
    def test_sessions(self):
        text = re.sub(r"(?m)^```.*$", "", MANUAL.read_text(encoding="utf-8"))
        sessions = doctest.DocTestParser().get_doctest(text, {}, MANUAL.name, str(MANUAL), 0)
        failed, attempted = doctest.DocTestRunner().run(sessions)
        self.assertEqual((failed, attempted), (0, text.count(">>> ")))


if __name__ == "__main__":
    unittest.main()
