"""Generated graphs: the same bytes for a seed, and files that import."""

import hashlib
import json
import resource
import unittest

from program import ProgramTest

DIGESTS = {"social": "bb9dafaadb815907", "bank": "2e3c60f3146fd0fd",
           "forum": "43a772701457f7dd", "rmat": "0f9819f8f35d4477"}


class Generate(ProgramTest):
    def generate(self, kind, *options):
        self.output("generate", kind, "100", f"made/{kind}", *options)
        return sorted((self.folder / "made" / kind).iterdir())

    def digest(self, kind, *options):
        return hashlib.sha256(b"".join(path.read_bytes() for path in self.generate(kind, *options))).hexdigest()[:16]

    def test_a_seed_fixes_the_bytes(self):
        for kind, digest in DIGESTS.items():
            self.assertEqual(self.digest(kind), digest, kind)
            self.assertNotEqual(self.digest(kind, "--seed", "2"), digest, kind)

    def test_every_row_imports(self):
        for kind in DIGESTS:
            sources, rows = [], {"nodes": 0, "edges": 0}
            for path in self.generate(kind):
                header, *lines = path.read_text().splitlines()
                part = "edges" if header.startswith(":START_ID") else "nodes"
                sources += [f"--{part}", path]
                rows[part] += len(lines)
            self.output("import", kind, *sources)
            info = json.loads(self.output("info", kind, "--format", "json"))
            self.assertEqual({part: info[part] for part in rows}, rows)

    def test_a_failure_leaves_no_part_of_a_file(self):
        endless = ["generate", "forum", "10000000", "made"]
        self.refused(4, "Tag.csv", *endless, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)))
        self.assertEqual({path.stem for path in (self.folder / "made").iterdir()}, {"Country", "City", "TagClass"})
        self.refused(5, "timeout", "generate", "social", "2000000000", "stopped", "--timeout", "0.05")
        self.assertEqual(list((self.folder / "stopped").iterdir()), [])


if __name__ == "__main__":
    unittest.main()
