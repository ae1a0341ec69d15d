"""Follows docs/install.md in a scratch folder outside the checkout. $STARMATCH_BUILD is a finished build."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("STARMATCH_BUILD", "build")).resolve()


def example(heading, language):
    """The last block in that language under a heading of the manual."""
    manual = (ROOT / "docs/install.md").read_text(encoding="utf-8")
    section = re.search(rf"(?ms)^#+ {heading}\n(.*?)(?=^##|\Z)", manual)[1]
    return re.findall(rf"(?s)```{language}\n(.*?)```", section)[-1]


class OutsideTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
        self.environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.write("triangles.c", example("Linking", "c"))
        self.write("graph.txt", "".join(f"{a} {b}\n" for a in range(5) for b in range(a)))

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def shell(self, script):
        done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], cwd=self.folder, env=self.environment,
                              text=True, capture_output=True)
        self.assertEqual(done.returncode, 0, f"{script}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}")
        return done.stdout

    def assert_counts_triangles(self, command):
        self.assertEqual(self.shell(f"{command} graph.txt"), "10\n")

    def needed_libraries(self, binary):
        return re.findall(r"NEEDED +(\S+)", self.shell(f"objdump -p {binary}"))

    def publish(self):
        """Makes $URL a repository of the working tree. What is built from it is left unoptimized, to save time."""
        def unwanted(folder, names):
            return [name for name in names if Path(folder) == ROOT and name.startswith(("build", "."))]

        shutil.copytree(ROOT, self.folder / "published", ignore=unwanted)
        self.shell("cd published; git init -q -b main; git add .; "
                   "git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false commit -qm all")
        self.environment.update(URL=(self.folder / "published").as_uri(), CMAKE_BUILD_TYPE="Debug")
