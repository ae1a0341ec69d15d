"""Builds the wheel (PEP 517) with CMake and the standard library, so that pip has nothing to download."""

import base64
import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TAG = "cp310-abi3-" + sysconfig.get_platform().replace("-", "_")
METADATA = """\
Metadata-Version: 2.1
Name: starmatch
Version: {CMAKE_PROJECT_VERSION}
Summary: {CMAKE_PROJECT_DESCRIPTION}
Requires-Python: >=3.10
Provides-Extra: pandas
Requires-Dist: pandas; extra == "pandas"
Provides-Extra: networkx
Requires-Dist: networkx; extra == "networkx"
"""
WHEEL = f"Wheel-Version: 1.0\nGenerator: starmatch\nRoot-Is-Purelib: false\nTag: {TAG}\n"
ADVICE = "docs/install.md lists what the build needs. On Debian, tools/setup installs all of it but python3-dev."


class UnsupportedOperation(Exception):
    pass


def compile_package(build: Path) -> dict[str, str]:
    """Returns CMake's cache."""
    if not shutil.which("cmake"):
        raise SystemExit(f"cmake is not installed. {ADVICE}")
    options = ["-DSTARMATCH_PROGRAM=OFF", "-DSTARMATCH_TESTS=OFF", "-DSTARMATCH_PYTHON=ON",
               f"-DPython3_EXECUTABLE={sys.executable}"]
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
    if subprocess.run(["cmake", "-S", str(ROOT), "-B", str(build), *options]).returncode:
        raise SystemExit(ADVICE)
    subprocess.run(["cmake", "--build", str(build), "--parallel", jobs, "--target", "starmatch_python"], check=True)
    entries = (build / "CMakeCache.txt").read_text(encoding="utf-8", errors="replace").splitlines()
    return {entry.partition(":")[0]: entry.partition("=")[2] for entry in entries}


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    with tempfile.TemporaryDirectory() as build:
        cache = compile_package(Path(build))
        package = sorted(Path(build, "tools/python/starmatch").iterdir())
        files = {f"starmatch/{path.name}": path.read_bytes() for path in package}

    release = "starmatch-" + cache["CMAKE_PROJECT_VERSION"]
    files[f"{release}.dist-info/METADATA"] = METADATA.format_map(cache).encode()
    files[f"{release}.dist-info/WHEEL"] = WHEEL.encode()
    record = f"{release}.dist-info/RECORD"
    files[record] = ("".join(record_line(*file) for file in files.items()) + f"{record},,\n").encode()

    wheel_name = f"{release}-{TAG}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel_name), "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # with a fixed date
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel_name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("the source is the whole repository; build a wheel from that")
