"""Runs the sessions in docs/import.md, in one folder. A `cat` of a file that is not there yet makes it."""

import re
import subprocess
import unittest
from pathlib import Path

from program import PATIENCE, PROGRAM, ProgramTest

MANUAL = Path(__file__).parents[3] / "docs/import.md"


def timeless(text):
    return re.sub(r"in [0-9.]+ s", "in a moment", text)


class Manual(ProgramTest):
    def test_each_command_prints_what_is_shown(self):
        sessions = "".join(re.findall(r"```console\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S))
        steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", sessions, re.M)
        self.assertGreater(len(steps), 10)
        for command, shown in steps:
            if command.startswith("cat ") and not (self.folder / command[4:]).exists():
                self.write(command[4:], shown)
                continue
            done = subprocess.run(["sh", "-c", f'starmatch() {{ "$0" "$@"; }}; {command}', PROGRAM], cwd=self.folder,
                                  stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", timeout=PATIENCE)
            self.assertEqual(timeless(done.stdout), timeless(shown), command)
            self.assertEqual(done.returncode != 0, shown.startswith("starmatch: "), command)


if __name__ == "__main__":
    unittest.main()
