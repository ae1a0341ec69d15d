"""Imports files through the program, and reads the graph back as lines of Cypher."""

from program import ProgramTest


class ImportTest(ProgramTest):
    def save(self, name, content):
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def load(self, *arguments, db="db", **options):
        """Returns all that the import printed."""
        code, out, err = self.attempt("import", db, *arguments, **options)
        self.assertEqual(code, 0, err)
        return err + out

    def rows(self, cypher, db="db"):
        return sorted(self.output("query", db, cypher, "--format", "cypher").split("\n")[1:-1])

    def graph(self, db="db"):
        self.output("check", db)
        edges = self.rows("MATCH (a)-[r]->(b) RETURN a.id, r, b.id", db)
        return self.rows("MATCH (n) RETURN n", db) + [edge.replace("\t", " ") for edge in edges]

    def reads(self, content, wanted, *arguments):
        """The file comes after the arguments."""
        said = self.load("--replace", *arguments, self.save("input", content))
        self.assertCountEqual(self.graph(), wanted)
        return said

    def refuses(self, content, part, *arguments, code=3):
        self.refused(code, part, "import", "none", *arguments, self.save("input", content))
        self.assertNotIn("none", self.files())
