"""Runs the commands of the tutorial in order, and compares what they print with the page."""

import os
import re
import subprocess
import unittest
from pathlib import Path

from program import PATIENCE, PROGRAM, ProgramTest
from terminal import Terminal

DOCS = Path(__file__).parents[2] / "docs"
PROMPTS = r"(?m)^(?:starmatch\*?| +\.\.\.)> "


def steady(text):
    """The lines without what differs from run to run."""
    return [line.rstrip() for line in re.sub(r"[\d.]+ m?s\b|starmatch \d[\d.]+", "_", text).splitlines()]


class Tutorial(ProgramTest):
    def run_shell(self, command, shown):
        terminal = Terminal(self, *command.split()[1:], columns=120)
        seen = terminal.prompt()
        *lines, last = re.findall(PROMPTS + "(.*)", shown)
        for line in lines:
            terminal.press(line + "\r")
            seen += terminal.prompt(r"\n *")
        terminal.press(last + "\r")
        return seen + terminal.read()

    def run_command(self, command):
        environment = {**os.environ, "PATH": f"{os.path.dirname(PROGRAM)}:{os.environ['PATH']}"}
        done = subprocess.run(["bash", "-c", command], cwd=self.folder, env=environment, timeout=PATIENCE, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.assertEqual(done.returncode, 0, done.stdout)
        return done.stdout

    def test_the_tutorial(self):
        page = (DOCS / "tutorial.md").read_text()
        for name, text in re.findall(r"(?s)`([\w.]+)`:\n\n```csv\n(.*?)```", page):
            self.write(name, text)
        steps = "".join(re.findall(r"(?s)```console\n(.*?)```", page))
        commands = re.findall(r"(?ms)^\$ (.*?[^\\])\n(.*?)(?=^\$ |\Z)", steps)
        self.assertGreater(len(commands), 5)
        for command, shown in commands:
            seen = self.run_shell(command, shown) if " shell " in command else self.run_command(command)
            self.assertEqual(steady(seen), steady(shown), command)
        self.assertIn("Ada", self.read("friends.html"))


if __name__ == "__main__":
    unittest.main()
