"""What the libraries export and import."""

import re
import unittest

from outside import BUILD, ROOT, OutsideTest

SHARED = BUILD / "tools/package/libstarmatch.so"
STATIC = BUILD / "tools/package/libstarmatch.a"

# Writing to a stream is allowed, but the standard ones are out of reach. So is a failed assertion in a debug build.
FORBIDDEN = re.compile(r"""(__)?(
    stdout | stderr | v?w?printf | puts | putw?char | perror | psignal | v?(err|warn)x? | error(_at_line)? | v?syslog
    | _?exit | _Exit | quick_exit | abort | raise | kill
    | (bsd_|sysv_)?signal | sigaction | sigset | sigignore
)(_chk|_unlocked)?""", re.VERBOSE)


class SymbolsTest(OutsideTest):
    def symbols(self, arguments):
        return set(re.findall(r"(?m)^(\w+)\S* \w\b", self.shell(f"nm --portability {arguments}")))

    def test_exports_are_the_headers_functions(self):
        # The compiler's own list, which owes nothing to how the build reads the header.
        self.shell(f"gcc -fsyntax-only -aux-info declared -x c '{ROOT}/engine/include/starmatch.h'")
        declared = set(re.findall(r"(?m)^/\*.*?\*/ extern [^(]*?(\w+) \(", self.shell("cat declared")))
        self.assertLessEqual({"sm_open", "sm_version"}, declared)
        self.assertEqual([name for name in declared if not name.startswith("sm_")], [])
        self.assertEqual(self.symbols(f"--dynamic --defined-only '{SHARED}'"), declared)
        self.assertEqual(self.symbols(f"--extern-only --defined-only '{STATIC}'"), declared)

    def test_nothing_prints_exits_or_handles_signals(self):
        imported = self.symbols(f"--dynamic --undefined-only '{SHARED}'")
        self.assertIn("mmap", imported)
        self.assertEqual(list(filter(FORBIDDEN.fullmatch, imported)), [])
        in_program = self.symbols(f"--dynamic '{BUILD}/starmatch'")
        self.assertLessEqual({"stderr", "sigaction"}, set(filter(FORBIDDEN.fullmatch, in_program)))


if __name__ == "__main__":
    unittest.main()
