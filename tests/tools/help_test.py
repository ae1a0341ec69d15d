"""Help, the man page, completion, and what is said of a misspelt word."""

import re
import shlex
import shutil
import subprocess
import unittest

from program import ProgramTest
from terminal import Terminal


class Help(ProgramTest):
    def commands(self):
        names = re.findall(r"(?m)^  (?!starmatch)([a-z-]+) ", self.output("--help"))
        self.assertLessEqual({"shell", "query", "import", "has-edge"}, set(names))
        return names

    def options(self, command):
        return re.findall(r"(?m)^  (--[a-z-]+)", self.output(command, "--help"))

    def completions(self, *words):
        self.write("script", self.output("--bash-completion"))
        call = 'source ./script; COMP_WORDS=(starmatch "$@") COMP_CWORD=$#; _starmatch starmatch "${COMP_WORDS[-1]}" ' \
               '"${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"'
        return subprocess.check_output(["bash", "-c", call, "bash", *words], cwd=self.folder, text=True).split()

    def test_every_command_has_examples_that_run(self):
        self.write("people.csv", "id\n7\n8\n")
        self.write("knows.csv", "source,target\n7,8\n")
        self.write("pairs.csv", "7,8\n")
        for name in "votes.txt", "edges.txt":
            self.write(name, "1 2\n2 3\n3 1\n")
        self.output("import", "social.db", "--nodes", "people.csv", "--edges", "knows.csv")
        for command in [[], *([name] for name in self.commands())]:
            lines = self.output(*command, "--help").splitlines()
            examples = [shlex.split(line)[1:] for line in lines if line.startswith("  starmatch ")]
            self.assertTrue(examples, command)
            for example in examples:
                code, _, err = self.attempt(*example)
                # An import may name a file that is not here, or a database that is.
                self.assertIn(code, (0, 3, 4) if example[0] == "import" else (0,), (example, err))

    def test_help_fits_the_terminal(self):
        for line in Terminal(self, "query", "--help", columns=60).read().splitlines()[1:]:
            self.assertTrue(len(line) <= 60 or line.startswith("  starmatch"), line)

    @unittest.skipUnless(shutil.which("groff"), "groff is not installed")
    def test_the_man_page_has_every_option_and_example(self):
        page = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=200n"], text=True,
                              input=self.output("--manual"), capture_output=True)
        self.assertEqual(page.stderr, "")
        for command in self.commands():
            for text in self.options(command) + re.findall(r"(?m)^  starmatch .*", self.output("help", command)):
                self.assertIn(text, page.stdout)

    def test_bash_completion(self):
        self.assertEqual(self.completions(""), ["help", *self.commands()])
        for command in self.commands():
            self.assertEqual(self.completions(command, "db", "--"), self.options(command))
        for words, offered in [
            (["--ve"], ["--version"]),
            (["help", "sh"], ["shell"]),
            (["match", "--report", "e"], ["exists", "edges"]),
            (["query", "--format", "=", "g"], ["graphml"]),
            (["info", "--format", "="], ["table", "json"]),
            (["generate", "f"], ["forum"]),
            (["query", "--output", ""], []),
        ]:
            self.assertEqual(self.completions(*words), offered, words)

    def test_did_you_mean(self):
        query = ["query", "ring.txt", "RETURN 1"]
        for meant, arguments in [
            ("query", ["qeury"]), ("has-edge", ["help", "hasedge"]), ("--version", ["-version"]),
            ("--format", [*query, "--fromat=csv"]), ("--memory", [*query, "--mem"]), ("--quiet", [*query, "-quiet"]),
            ("jsonl", [*query, "--format=json"]), ("csv", [*query, "--format=CSV"]),
            ("symmetry", [*query, "--disable=prune,symetry"]), ("social", ["generate", "socail", "99", "out"]),
        ]:
            self.refused(2, f'hint: Did you mean "{meant}"?', *arguments)
        self.refused(2, 'hint: See "starmatch query --help"', *query, "--zebra")
        self.refused(2, 'hint: See "starmatch --help"', "x" * 5000)
        self.refused(2, '"shell"', "ring.txt")

    def test_a_name_that_the_graph_lacks_is_warned_of_once(self):
        self.output("query", "db", "--create", "MERGE (:Person {name: 'Ada'})-[:KNOWS]->()")
        pattern = "(a:person)-[:KNOW]->(:Zebra) WHERE a.nmae = 1"
        query = f"MATCH {pattern} RETURN count(*);"
        for arguments, text in [(["query", "db", query * 2], ""), (["shell", "db"], query),
                                (["match", "db", pattern, "--report=exists"], "")]:
            code, _, err = self.attempt(*arguments, text=text)
            self.assertEqual(code, 0)
            self.assertCountEqual(err.split("starmatch: warning: the graph has no ")[1:], [
                'label "person"\nhint: Did you mean "Person"?\n', 'label "Zebra"\n',
                'relationship type "KNOW"\nhint: Did you mean "KNOWS"?\n',
                'property "nmae"\nhint: Did you mean "name"?\n'])
            self.output(*arguments, "--quiet", text=text)
        self.write("graph", "v 0 7\nv 1 7\ne 0 1\n")
        self.assertEqual(self.output("match", "graph", "-", text="v 0 7\nv 1 7\ne 0 1 0\n"), "2\n")


if __name__ == "__main__":
    unittest.main()
