"""FetchContent from a git URL."""

import json
import unittest
from pathlib import Path

from outside import OutsideTest, example


class SubprojectTest(OutsideTest):
    def setUp(self):
        super().setUp()
        self.publish()
        self.project = example("FetchContent", "cmake")

    def test_c_and_cxx_parents(self):
        strict = "add_compile_options(-Wall -Wpedantic -Werror)\nset(CMAKE_C_VISIBILITY_PRESET hidden)\n"
        project = self.project.replace("include(", strict + "include(")
        self.write("CMakeLists.txt", project)
        self.shell(example("FetchContent", "sh"))
        self.assert_counts_triangles("out/triangles")
        self.assertNotIn("libstarmatch.so.0", self.needed_libraries("out/triangles"))
        self.assertEqual(self.shell("cmake --install out --prefix prefix >&2; find . -name prefix"), "")

        # In the same folder, so that the library is not compiled again.
        self.write("CMakeLists.txt", project.replace("triangles C)", "triangles CXX)").replace(".c)", ".cpp)"))
        self.shell("mv triangles.c triangles.cpp; cmake out -DBUILD_SHARED_LIBS=ON; cmake --build out")
        self.assert_counts_triangles("out/triangles")
        self.assertIn("libstarmatch.so.0", self.needed_libraries("out/triangles"))

    def test_the_parent_is_left_alone(self):
        del self.environment["CMAKE_BUILD_TYPE"]
        self.write("CMakeLists.txt", "enable_testing()\n" + self.project)
        self.shell('cmake -S . -B out -DURL="$URL" -DCMAKE_EXPORT_COMPILE_COMMANDS=ON')
        self.assertIn("Total Tests: 0", self.shell("ctest --test-dir out --show-only"))
        commands = {Path(entry["file"]).relative_to(self.folder): entry["command"].split()
                    for entry in json.loads(self.shell("cat out/compile_commands.json"))}
        self.assertEqual([word[:2] for word in commands.pop(Path("triangles.c")) if word[0] == "-"], ["-I", "-o", "-c"])
        self.assertEqual([path for path in commands if {"tests", "tools"} & set(path.parts)], [])
        self.assertEqual({"-O3" in command for command in commands.values()}, {True})


if __name__ == "__main__":
    unittest.main()
