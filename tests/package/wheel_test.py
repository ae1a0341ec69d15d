"""pip install from a git URL, which builds the wheel."""

import unittest

from outside import OutsideTest, example

PROGRAM = """
import importlib.metadata, importlib.resources, starmatch, sys
assert importlib.metadata.version("starmatch") == starmatch.__version__
assert importlib.resources.files("starmatch").joinpath("py.typed").is_file()
print(starmatch.connect(sys.argv[1]).match("(a)--(b)--(c)--(a)", unique=True).value())
"""


class WheelTest(OutsideTest):
    def test_pip_install(self):
        self.publish()
        self.environment.update(PIP_NO_INDEX="1", PIP_NO_CACHE_DIR="1", PIP_DISABLE_PIP_VERSION_CHECK="1")
        self.shell(example("Python", "sh") + "rm -rf published")
        self.write("triangles.py", PROGRAM)
        self.assert_counts_triangles("env/bin/python -I triangles.py")
        self.assertEqual(self.shell("env/bin/pip uninstall --yes starmatch >&2; find env -name 'starmatch*'"), "")


if __name__ == "__main__":
    unittest.main()
