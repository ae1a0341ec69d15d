"""cmake --install, pkg-config, find_package and the Debian package."""

import re
import unittest

from outside import BUILD, ROOT, OutsideTest, example


class InstalledTest(OutsideTest):
    def setUp(self):
        super().setUp()
        (self.folder / "build").symlink_to(BUILD)

    def install(self):
        self.environment["PREFIX"] = str(self.folder / "first")
        self.shell(example("From source", "sh") + "mv first moved")
        self.environment["PREFIX"] = str(self.folder / "moved")

    def assert_program_works(self, prefix):
        self.assertEqual(self.shell(f"{prefix}/bin/starmatch match graph.txt '(a)--(b)--(c)--(a)' --unique"), "10\n")

    def test_files(self):
        self.install()
        self.assertEqual(self.shell("ls moved/include"), "starmatch.h\n")
        self.assertEqual(self.shell(f"grep -rIlF -e '{ROOT}/' -e '{BUILD}/' moved || true"), "")
        self.assert_program_works("moved")

    def test_pkg_config(self):
        self.install()
        self.shell(example("pkg-config", "sh"))
        self.assert_counts_triangles("./triangles")
        self.assert_counts_triangles("./triangles-static")
        self.assertIn("libstarmatch.so.0", self.needed_libraries("triangles"))
        self.assertEqual(self.needed_libraries("triangles-static"), [])

    def test_find_package(self):
        self.install()
        self.write("CMakeLists.txt", example("find_package", "cmake") + """
            add_executable(with_archive triangles.c)
            target_link_libraries(with_archive PRIVATE starmatch::static)""")
        self.shell(example("find_package", "sh"))
        for program, is_shared in ("out/triangles", True), ("out/with_archive", False):
            self.assert_counts_triangles(program)
            self.assertEqual("libstarmatch.so.0" in self.needed_libraries(program), is_shared)

    def test_debian_package(self):
        self.shell(example("Debian package", "sh") + "dpkg-deb --extract packages/starmatch_*.deb root")
        self.assertIn("Inst starmatch", self.shell("apt-get install --simulate --reinstall ./packages/starmatch_*.deb"))
        self.assert_program_works("root/usr")
        self.environment["PREFIX"] = str(self.folder / "root/usr")
        self.shell(example("pkg-config", "sh").replace("-static $", "$"))
        self.assert_counts_triangles("./triangles")

        def field(name):
            return re.findall(r"(?:^|, )([^ ,\n]+)", self.shell(f"dpkg-deb --field packages/*.deb {name}"))

        for binary in "root/usr/bin/starmatch", "root/usr/lib/libstarmatch.so":
            for library in self.needed_libraries(binary):
                owners = re.findall(r"(?m)^[^:]+", self.shell(f"dpkg-query --search '*/{library}'"))
                self.assertTrue(set(owners) & set(field("Depends")), library)
        self.assertIn("librocksdb-dev", field("Suggests"))


if __name__ == "__main__":
    unittest.main()
