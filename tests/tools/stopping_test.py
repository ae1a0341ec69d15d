"""Signals, the timeout, a reader that goes away, and what a terminal shows meanwhile."""

import os
import pty
import select
import signal
import unittest

from program import ENDLESS_COUNT, ENDLESS_ROWS, PATIENCE, ProgramTest


class Stopping(ProgramTest):
    def start_counting(self, *arguments, **options):
        """Returns when the first result has been flushed, and the second statement is under way."""
        child = self.start("query", "ring.txt", f"RETURN 1 AS n; {ENDLESS_COUNT}", *arguments, **options)
        self.assertEqual(child.stdout.read(4), b"n\n1\n")
        return child

    def ends_with(self, child, code, message):
        self.assertEqual(child.wait(PATIENCE), code)
        self.assertRegex(child.stderr.read().decode(), message)
        self.assertEqual(self.files(), ["ring.txt"])

    def test_signals(self):
        for number in signal.SIGINT, signal.SIGTERM:
            child = self.start_counting()
            child.send_signal(number)
            self.ends_with(child, 128 + number, "interrupted")
            self.assertEqual(child.stdout.read(), b"")

    def test_interrupt_while_blocked_on_output(self):
        reader, writer = os.pipe()
        self.addCleanup(os.close, reader)
        self.addCleanup(os.close, writer)
        child = self.start("query", "ring.txt", ENDLESS_ROWS, stdout=writer)
        self.wait_until(lambda: not select.select([], [writer], [], 0)[1])
        child.send_signal(signal.SIGINT)
        self.ends_with(child, 130, "interrupted")

    def test_interrupt_while_waiting_for_input(self):
        for arguments in ["import", "db", "-"], ["query", "-", "RETURN 1"], ["query", "ring.txt", "--file", "-"]:
            with self.subTest(arguments):
                child = self.start(*arguments)
                child.stdin.write(b"1 2\n" * 100000)  # more than the pipe holds, so the program is reading
                child.stdin.flush()
                child.send_signal(signal.SIGINT)
                self.ends_with(child, 130, "interrupted")

    def test_the_next_run_clears_up_after_a_kill(self):
        child = self.start_counting()
        self.query("RETURN 1")
        self.assertEqual(len(self.files()), 2)
        child.kill()
        child.wait()
        self.query("RETURN 1")
        self.assertEqual(self.files(), ["ring.txt"])

    def test_timeout(self):
        for query in ENDLESS_COUNT, ENDLESS_ROWS:  # nobody reads the rows
            self.ends_with(self.start("query", "ring.txt", query, "--timeout", "0.3"), 5, "timeout of 0.3 s")
        self.assertEqual(self.query("RETURN 1 AS n", "--timeout", "1e300"), "n\n1\n")

    def test_a_closed_pipe_ends_quietly(self):
        listing = self.start("query", "ring.txt", ENDLESS_ROWS)
        self.assertEqual(listing.stdout.readline(), b"a.id,b.id,c.id,d.id,e.id\n")
        listing.stdout.close()
        self.ends_with(listing, 0, "^$")
        counting = self.start_counting()
        counting.stdout.close()
        self.ends_with(counting, 0, "^$")

    def on_terminal(self, *arguments):
        screen, terminal = pty.openpty()
        child = self.start("query", "ring.txt", *arguments, stdout=terminal, stderr=terminal, env={"TERM": "xterm"})
        os.close(terminal)
        self.addCleanup(os.close, screen)
        return child, screen

    def read_screen(self, screen, until):
        text = b""
        while until not in text:
            self.assertTrue(select.select([screen], [], [], PATIENCE)[0])
            text += os.read(screen, 4096)
        return text

    def test_a_terminal_gets_a_table_and_a_bar_that_is_erased(self):
        child, screen = self.on_terminal(f"RETURN 1 AS n; {ENDLESS_COUNT}")
        self.assertRegex(self.read_screen(screen, b"\x1b[K"), rb"^n\r\n-\r\n1\r\n\(1 row\)\r\n\r.*\d s")
        child.send_signal(signal.SIGINT)
        self.assertIn(b"\r\x1b[Kstarmatch: interrupted", self.read_screen(screen, b"interrupted"))

    def test_quiet_shows_no_bar_and_csv_no_control_characters(self):
        script = rf"RETURN '\u001b' AS s; {ENDLESS_COUNT}"
        _, screen = self.on_terminal(script, "--quiet", "--timeout=1.5", "--format=csv")
        self.assertTrue(self.read_screen(screen, b"timeout").startswith(b"s\r\n\\u001b\r\nstarmatch: "))


if __name__ == "__main__":
    unittest.main()
