"""Timed processes, generated graphs, and digests by which answers are compared."""
import os
import shutil
import signal
import subprocess
import tempfile
import time
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from workloads import GRAPHS

BUILD = Path(__file__).resolve().parents[3] / "build"
PROGRAM = BUILD / "starmatch"
CACHE = Path(os.environ.get("STARMATCH_BENCH_DIR", Path(tempfile.gettempdir()) / "starmatch-bench")).resolve()
THREADS = 2


@dataclass
class Result:
    seconds: float
    peak_mib: float = 0
    answer: str = ""
    error: str = ""
    timed_out: bool = False
    is_outvoted: bool = False

    @property
    def finished(self) -> bool:
        return not self.error and not self.timed_out

    def __str__(self) -> str:
        if self.is_outvoted:
            return "wrong"
        return "failed" if self.error else f">{self.seconds:.0f}" if self.timed_out else f"{self.seconds:.3f}"


def execute(command: Sequence[str | Path], timeout: float, output: Path = Path(os.devnull)) -> Result:
    """GNU time measures the memory, since a child of ours would count this process's peak as its own."""
    with tempfile.NamedTemporaryFile("r") as usage, output.open("w") as out:
        start = time.perf_counter()
        child = subprocess.Popen(["time", "-qf", "%M", "-o", usage.name, *command], stdin=subprocess.DEVNULL,
                                 stdout=out, stderr=subprocess.PIPE, text=True, start_new_session=True)
        try:
            complaint = child.communicate(timeout=timeout)[1]
        except subprocess.TimeoutExpired:
            return Result(timeout, timed_out=True)
        finally:
            if child.returncode is None:
                os.killpg(child.pid, signal.SIGKILL)
                child.wait()
        error = f"exit {child.returncode}: {complaint.strip()[:200]}" if child.returncode else ""
        return Result(time.perf_counter() - start, int(usage.read()) / 1024, error=error)


def generated(graph: str) -> Path:
    folder, partial = CACHE / graph, CACHE / f"{graph}.partial"
    if not folder.exists():
        shutil.rmtree(partial, ignore_errors=True)
        subprocess.run([PROGRAM, "generate", GRAPHS[graph].kind, str(GRAPHS[graph].size), partial, "--quiet"],
                       check=True, stdout=subprocess.DEVNULL)
        partial.rename(folder)
    return folder


def header(path: Path) -> list[str]:
    with path.open() as lines:
        return lines.readline().strip().split(",")


def edge_type(path: Path) -> str:
    """Of type.csv or From_type_To.csv."""
    return path.stem.split("_")[1] if "_" in path.stem else path.stem


def import_arguments(folder: Path) -> list[str]:
    arguments = []
    for path in sorted(folder.glob("*.csv")):
        columns = header(path)
        if columns[0].startswith(":START_ID"):
            arguments += ["--edges", f"{edge_type(path)}={path}"]
        elif ":LABEL" in columns:
            arguments += ["--nodes", str(path)]
        else:
            arguments += ["--nodes", f"{'Message:' if path.stem in ('Post', 'Comment') else ''}{path.stem}={path}"]
    return arguments


def digest(lines: Iterable[str]) -> str:
    """The row if there is one only, else their number and a checksum that ignores their order."""
    count, total, row = 0, 0, ""
    for line in lines:
        row = line.rstrip("\r\n")
        count, total = count + 1, total + zlib.crc32(row.encode()) ** 2
    return row if count == 1 else f"{count} rows, checksum {total % 2**64:016x}"
