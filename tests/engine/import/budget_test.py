"""Appending, exporting and the typed formats stay inside --memory, on more data than that."""

import json
import unittest

from importing import ImportTest

NODES = 100_000
TEXT = "x" * 700


class Budget(ImportTest):
    def within_limit(self, *arguments):
        said = self.output(*arguments, "--memory", "64MiB", "--stats", "stats", "--quiet")
        self.assertLessEqual(json.loads(self.read("stats"))["peak_memory_bytes"], 64 << 20, arguments)
        return said

    def test_a_graph_goes_in_grows_and_comes_out(self):
        with open(self.folder / "nodes", "w") as file:
            file.writelines(f'{{"id": "{TEXT[:200]}{i}", "k{i % 300}": "{TEXT}"}}\n' for i in range(NODES))
        with open(self.folder / "edges", "w") as file:
            file.write("<graphml><graph>")
            file.writelines(f'<edge source="{TEXT[:200]}{i}" target="{TEXT[:200]}{2 * i}"/>' for i in range(NODES))
            file.write("</graph></graphml>")
        self.within_limit("import", "db", "--nodes", "nodes")
        said = self.within_limit("import", "db", "edges", "--nodes", self.save("one", "id\n1\n"), "--append",
                                 "--rejects", "bad")
        self.assertIn(f"skipped {NODES // 2} bad rows", said)
        self.within_limit("export", "db", "out")
        said = self.within_limit("import", "again", "--nodes", "out/nodes.csv", "--edges", "out/edges.csv")
        self.assertIn(f"{NODES + 1} nodes and {NODES // 2} edges", said)


if __name__ == "__main__":
    unittest.main()
