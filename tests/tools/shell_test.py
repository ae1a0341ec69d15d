"""The shell, at a terminal and on a pipe, and tables that fit a terminal."""

import json
import re
import signal
import unittest
from pathlib import Path

from program import ENDLESS_COUNT, ENDLESS_ROWS, PATIENCE, ProgramTest
from terminal import Terminal

GRAPH = """CREATE (:Person {name: 'Ada', nick: 'A'})-[:KNOWS {since: 1833}]->(:Person {name: 'Zoë'}),
                  (:`Big Cat`)-[:PETS]->(:`Big Dog`), (:Gone); MATCH (n:Gone) DELETE n"""
CTRL_C, CTRL_D, UP = "\x03", "\x04", "\x1b[A"


def table(heading, value):
    return f"{heading}\n{'-' * max(len(heading), len(value))}\n{value}\n(1 row)\nstarmatch> "


class AtTerminal(ProgramTest):
    def setUp(self):
        super().setUp()
        self.output("query", "db", "--create", GRAPH)

    def shell(self, *arguments, source="db", **options):
        terminal = Terminal(self, "shell", source, *arguments, **options)
        self.assertIn(":help", terminal.prompt())
        return terminal

    def leave(self, shell, keys=CTRL_D):
        shell.press(keys)
        self.assertEqual(shell.child.wait(PATIENCE), 0)

    def test_a_statement_ends_at_a_semicolon_in_its_code(self):
        shell = self.shell()
        for line in "RETURN 'a;\\'' + /* ;", "; */ \"b;\" // ;", "AS `c;`":
            self.assertEqual(shell.enter(line), "      ...> ")
        self.assertIn("semicolon", shell.enter(""))
        self.assertEqual(shell.enter(";"), table("c;", "a;'b;"))
        self.assertEqual(shell.enter("RETURN 1 AS a; RETURN 2"), table("a", "1").replace("starmatch", "      ..."))
        self.assertEqual(shell.enter("AS b; // done"), table("b", "2"))
        self.leave(shell, "exit\r")

    def test_a_failure_drops_only_the_rest_of_its_line(self):
        shell = self.shell()
        self.assertRegex(shell.enter("RETURN x; CREATE (:No);"), r"(?s)^starmatch: line 1, column 8.*\^\nstarmatch> $")
        self.assertIn('Did you mean ":schema"', shell.enter(":shema"))
        self.assertEqual(shell.enter("MATCH (n) RETURN count(*) AS n;"), table("n", "4"))

    def test_history_is_private_shared_and_kept(self):
        first, second = self.shell(), self.shell()
        first.enter("RETURN 'é漢'")
        first.enter("AS s;")
        second.enter("RETURN 2 AS n;")
        self.leave(first)
        self.leave(second)
        self.assertEqual((self.folder / ".local/state/starmatch/history").stat().st_mode & 0o077, 0)
        self.assertTrue(self.shell().enter(UP + UP).endswith("\né漢\n(1 row)\nstarmatch> "))
        self.shell(env={"XDG_STATE_HOME": str(self.folder / "state")}).enter("RETURN 3;")
        self.assertIn("RETURN", self.read("state/starmatch/history"))
        homeless = self.shell(env={"HOME": str(self.folder / "ring.txt")})
        homeless.enter("RETURN 4 AS n;")
        self.assertEqual(homeless.enter(UP), table("n", "4"))

    def test_completion(self):
        shell = self.shell("--param", "wanted='Ada'")
        for keys, value in [
            ("mat\t(a:pe\t)-[r:k\t]->() retu\tr.s\t - 1830 AS v;", "3"),
            ("MATCH (a {na\t: $w\t}) RETURN tolo\ta.ni\t) AS v;", "a"),
            ("MATCH (a:b\tC\t)-[:KNOWS|p\t]->(b) WHERE b:`Big D\t retu\tcount(*) AS v;", "1"),
            ("RETURN {k: toup\t'ma')}.k AS v;", "MA"),
            ("\tRETURN [x IN [1] WHERE x > 0 | tostringo\tx)] AS v;", "['1']"),
        ]:
            self.assertEqual(shell.enter(keys), table("v", value))
        self.assertIn("pattern", shell.enter(":sc\t"))
        shell.enter("MATCH (a)-[")
        self.assertIn("\nKNOWS  PETS\n", "\n" + shell.enter(":\t"))
        shell.enter(";")
        self.assertIn("Person  Big Cat  Big Dog\n", shell.enter("MATCH (:\t"))

    def test_the_functions_that_complete_are_those_that_exist(self):
        shell = self.shell()
        shell.press("RETURN \t")
        offered = set(re.findall(r"(\w+)\(", shell.read(r"type\(")))
        manual = (Path(__file__).parents[2] / "docs/expressions.md").read_text()
        rows = re.findall(r"(?m)^\| \w+ \| (`.*?) \|", manual.split("## Functions")[1].split("\n## ")[0])
        documented = set(re.findall(r"(?:^|, )`(\w+)", ", ".join(rows)))
        self.assertGreater(len(documented), 50)
        self.assertLessEqual(documented, offered)
        unknown = self.attempt("query", "db", "RETURN frob(1, 2, 3, 4)")[2].splitlines()[0]
        for name in offered - documented:
            message = self.attempt("query", "db", f"RETURN {name}(1, 2, 3, 4)")[2]
            self.assertNotIn(unknown.replace("frob", name), message)

    def test_transactions_and_what_changed(self):
        shell = self.shell()
        self.assertEqual(shell.enter("BEGIN;"), "starmatch*> ")
        self.assertEqual(shell.enter("CREATE (:A {k: 1})-[:T]->();"),
                         "Created 2 nodes, created 1 relationship, set 1 property, added 1 label.\nstarmatch*> ")
        self.assertEqual(shell.enter("ROLLBACK;"), "starmatch> ")
        self.assertEqual(shell.enter("MATCH (n:A) DELETE n;").splitlines()[-2], "Nothing changed.")
        shell.enter("BEGIN; CREATE (:Kept); COMMIT; BEGIN; CREATE (:Lost);")
        self.assertIn("A transaction is open", shell.enter(":quit"))
        self.leave(shell)
        self.assertIn("rolled back", shell.read())
        labels = json.loads(self.output("info", "db", "--format=json"))["labels"]
        self.assertEqual({"A", "Kept", "Lost"} & set(labels), {"Kept"})

    def test_ctrl_c_cancels_only_the_statement(self):
        shell = self.shell(source="ring.txt")
        self.assertIn("temporary copy", shell.enter("BEGIN; CREATE (:Kept);"))
        for statement, sign_of_work in (ENDLESS_COUNT, r"\d s "), (ENDLESS_ROWS, r"---"):
            shell.press(f"{statement}; CREATE (:Kept);\r")
            shell.read(sign_of_work)
            shell.press(CTRL_C)
            self.assertRegex(shell.prompt()[-99:], r"interrupted\nstarmatch\*> $")
        shell.enter("CREATE (:Kept)")
        shell.press(CTRL_C)
        self.assertTrue(shell.prompt().endswith("\nstarmatch*> "))
        self.assertEqual(shell.enter("COMMIT; MATCH (n:Kept) RETURN count(*) AS n;"), table("n", "1"))
        shell.child.send_signal(signal.SIGTERM)
        self.assertEqual(shell.child.wait(PATIENCE), 143)
        self.assertEqual(self.files(), [".local", "db", "ring.txt"])

    def test_the_timeout_is_for_each_statement(self):
        shell = self.shell("--timeout=1", source="ring.txt")
        self.assertIn("timeout of 1 s", shell.enter(ENDLESS_COUNT + ";"))
        self.assertEqual(shell.enter("RETURN 1 AS n;"), table("n", "1"))

    def test_timing(self):
        shell = self.shell()
        for setting, is_shown in ("", True), (":timing off", False), (":timing", True):
            shell.enter(setting)
            shell.press("RETURN 1;\r")
            self.assertEqual(bool(re.search(r"\nTime: [\d.]+ m?s\n", shell.prompt(r"\n"))), is_shown)

    def test_query_tells_what_it_kept(self):
        script = "CREATE (); BEGIN; CREATE (), (); /* no */ rollback; BEGIN; CREATE (:A); COMMIT"
        self.assertEqual(Terminal(self, "query", "db", script).read(), "Created 2 nodes, added 1 label.\n")
        failing = "CREATE (); BEGIN; CREATE (); RETURN x"
        self.assertIn("Created 1 node.\n", Terminal(self, "query", "db", failing).read())
        self.assertEqual(Terminal(self, "query", "db", script, "--quiet").read(), "")


class Tables(ProgramTest):
    def lines(self, query, columns):
        self.write("q", query)
        shown = Terminal(self, "query", "ring.txt", "--file=q", "--quiet", columns=columns).read()
        return [line.rstrip() for line in shown.splitlines()]

    def test_text_wraps_and_numbers_do_not(self):
        self.assertEqual(self.lines("RETURN 'one two three four' AS a, 123456789012345 AS n, '漢字漢字漢字漢' AS w", 43),
                         ["a           |               n | w",
                          "------------+-----------------+------------",
                          "one two     | 123456789012345 | 漢字漢字漢",
                          "three four  |                 | 字漢",
                          "(1 row)"])

    def test_too_many_columns_are_listed(self):
        self.assertEqual(self.lines("RETURN 'abcdefghijklmnopq' AS one, 'abcdefghijk' AS b", 20),
                         ["----+---------------", "one | abcdefghijklmn", "    | opq", "b   | abcdefghijk", "(1 row)"])

    def test_nothing_is_cut(self):
        words = ["x" * (i % 97) + "." for i in range(3000)] + ["y" * 100000, "z" * 70]
        lines = self.lines(f"UNWIND {words} AS w RETURN w", 40)
        self.assertEqual("".join(lines[2:-1]), "".join(words))
        self.assertEqual([len(line) for line in lines if len(line) > 40], [100000])


class OnPipe(ProgramTest):
    def test_statements_and_commands(self):
        script = (f"\ufeff{GRAPH};\r\n:param who => 'a;b'\n:param $n [1]\n:param n = 2;\n:params\n.format jsonl\n"
                  ":output x.dot\nBEGIN; MATCH (n:Person) RETURN n; COMMIT;\n// ;\nRETURN $who AS w,\n $n AS n")
        self.assertEqual(self.output("shell", "db", "--create", text=script), "who='a;b'\nn=2\n" '{"w":"a;b","n":2}\n')
        self.assertIn('label="Zoë\\n:Person"', self.read("x.dot"))
        self.assertEqual(self.output("shell", "db", text="RETURN 1 AS n;\n:quit\nRETURN x;"), "n\n1\n")
        self.assertEqual([line.rstrip() for line in self.output("shell", "db", text=":schema").splitlines()], [
            "pattern                            | count | properties",
            "-----------------------------------+-------+-----------",
            "(:Person)                          |     2 | name, nick",
            "(:`Big Cat`)                       |     1 |",
            "(:`Big Dog`)                       |     1 |",
            "(:Person)-[:KNOWS]->(:Person)      |     1 | since",
            "(:`Big Cat`)-[:PETS]->(:`Big Dog`) |     1 |"])

    def test_the_first_failure_ends_it(self):
        self.refused(4, "--create", "shell", "db")
        self.refused(2, "standard input", "shell", "-")
        for code, message, script in [
            (1, "line 3 of the input", "BEGIN;\nCREATE ();\nRETURN\n x;\nCOMMIT;"),
            (1, "rolled back", "BEGIN; CREATE ();"),
            (1, "never closed", "/* CREATE ();"),
            (2, "literal", ":param x = Ada\nCREATE ();"),
            (2, 'mean "jsonl"', ":format json\nCREATE ();"),
            (5, "limit", "RETURN '" + "a\n" * (3 << 20)),
        ]:
            with self.subTest(script[:50]):
                self.refused(code, message, "shell", "db", "--create", "--memory=64M", text=script)
        self.assertEqual(self.output("query", "db", "MATCH (n) RETURN count(*) AS n"), "n\n0\n")

    def test_the_limit_is_for_one_statement(self):
        script = f"; RETURN 1 AS n /* {' ' * (1 << 20)} */\n" * 6
        self.assertEqual(self.output("shell", "ring.txt", "--memory=64M", text=script), "n\n1\n" * 6)

    def test_each_result_comes_at_once_and_ctrl_c_ends_it(self):
        child = self.start("shell", "ring.txt")
        child.stdin.write(f"RETURN 1 AS n; {ENDLESS_COUNT};\n".encode())
        child.stdin.flush()
        self.assertEqual(child.stdout.read(4), b"n\n1\n")
        child.send_signal(signal.SIGINT)
        self.assertEqual(child.wait(PATIENCE), 130)


if __name__ == "__main__":
    unittest.main()
