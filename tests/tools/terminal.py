"""The program on a pseudo-terminal that it controls, so that Ctrl-C is a signal."""

import fcntl
import os
import pty
import re
import select
import struct
import termios

from program import PATIENCE

PROMPT = r"(starmatch\*?|\.\.\.)> $"


class Terminal:
    def __init__(self, test, *arguments, columns=80, env=None):
        self.test, self.unread = test, b""
        self.screen, line = pty.openpty()
        fcntl.ioctl(line, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        env = {"TERM": "xterm", "HOME": str(test.folder), "XDG_STATE_HOME": "", "LC_ALL": "C", **(env or {})}
        self.child = test.start(*arguments, stdin=line, stdout=line, stderr=line, env=env, start_new_session=True,
                                preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))
        os.close(line)
        test.addCleanup(os.close, self.screen)

    def text(self):
        return re.sub(r"\r|\x1b\[[0-9;?]*[A-Za-z@]", "", self.unread.decode(errors="replace"))

    def read(self, until=None):
        """All that is shown up to a match of the pattern, or else to the program's end."""
        while not (until and re.search(until, self.text())):
            self.test.assertTrue(select.select([self.screen], [], [], PATIENCE)[0], self.text())
            try:
                self.unread += os.read(self.screen, 1 << 16)
            except OSError:
                self.test.assertIsNone(until, self.text())
                break
        text, self.unread = self.text(), b""
        return text

    def press(self, keys):
        os.write(self.screen, keys.encode())

    def prompt(self, before=""):
        """Waits until the editor takes keys, which is a moment after it shows the prompt."""
        text = self.read(before + PROMPT)
        self.test.wait_until(lambda: not termios.tcgetattr(self.screen)[3] & termios.ICANON)
        return text

    def enter(self, keys):
        """What is shown up to the next prompt, without the times."""
        self.press(keys + "\r")
        return re.sub(r"Time: .*\n", "", self.prompt(r"\n *").split("\n", 1)[1])
