"""run_cases.py [--sample] PROGRAM FILE...: runs query tests under each strategy and with each optimization off.

With --sample each case runs as it is and in one of those variants, which take turns.

A file is a series of entries. An entry is a keyword, then text that goes on in indented lines.

    graph    a description; starts a new graph for the cases that follow
    nodes    a CSV file of that graph; there may be several
    edges    likewise
    given    Cypher that makes or changes that graph; each case then runs on a copy, under each strategy only
    case     what the case shows; starts a case
    param    NAME=LITERAL
    query    Cypher
    then     a second query, for the database once it is reopened and checked; the rows are this one's
    columns  the headings, if they matter
    rows     a line for each row, in any order: Cypher literals with " | " between them
    ordered  the same, in this order
    error    the exit code, then text that the message must hold, in any letter case
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

VARIANTS = [
    [],
    ["--strategy", "star"],
    ["--strategy", "lookup"],
    *(["--disable", name] for name in ("symmetry", "factorize", "prune", "vend", "vexpand")),
]
OUTCOMES = {"rows", "ordered", "error"}


@dataclass
class Entry:
    keyword: str
    place: str
    lines: list[str]


@dataclass
class Block:
    """A graph or a case, with the entries that belong to it."""

    head: Entry
    entries: list[Entry] = field(default_factory=list)

    def all(self, *keywords: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.keyword in keywords]


def read_blocks(path: Path) -> list[Block]:
    allowed = {"graph": {"nodes", "edges", "given"}, "case": {"param", "query", "then", "columns", *OUTCOMES}}
    blocks: list[Block] = []
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        if not line.strip() or line.startswith("#"):
            continue
        if line.startswith(" "):
            blocks[-1].entries[-1].lines.append(line.strip())
            continue
        keyword, _, text = line.partition(" ")
        entry = Entry(keyword, f"{path.name}:{number}", [text.strip()] if text.strip() else [])
        if keyword in allowed:
            blocks.append(Block(entry))
        elif keyword in allowed[blocks[-1].head.keyword]:
            blocks[-1].entries.append(entry)
        else:
            sys.exit(f"{entry.place}: unexpected keyword {keyword!r}")
    return blocks


def make_graph(program: str, graph: Block, database: Path) -> None:
    shutil.rmtree(database, ignore_errors=True)
    sources = []
    for index, entry in enumerate(graph.all("nodes", "edges")):
        file = database.with_name(f"{index}.csv")
        file.write_text("\n".join(entry.lines) + "\n", encoding="utf-8")
        sources += [f"--{entry.keyword}", str(file)]
    if sources:
        subprocess.run([program, "import", str(database), "--quiet", *sources], check=True, stdout=subprocess.DEVNULL)
    for entry in graph.all("given"):
        subprocess.run([program, "query", str(database), "--create", "\n".join(entry.lines)], check=True)


def complaint(case: Block, done: "subprocess.CompletedProcess[str]") -> str:
    """Empty if the run gave what the case expects."""
    (outcome,) = case.all(*OUTCOMES)
    if outcome.keyword == "error":
        code, _, text = outcome.lines[0].partition(" ")
        if done.returncode == int(code) and text.lower() in done.stderr.lower():
            return ""
        return f"expected error {outcome.lines[0]}, got exit {done.returncode}: {done.stderr}{done.stdout}"
    if done.returncode:
        return f"exit {done.returncode}: {done.stderr}"
    headings, *rows = done.stdout.replace("\t", " | ").splitlines()
    if any(entry.lines != [headings] for entry in case.all("columns")):
        return f"the columns are {headings}"
    same = rows == outcome.lines if outcome.keyword == "ordered" else sorted(rows) == sorted(outcome.lines)
    return "" if same else f"expected {outcome.lines}, got {rows}"


def run_case(program: str, case: Block, database: Path, variant: list[str]) -> "subprocess.CompletedProcess[str]":
    options = ["--format", "cypher", *variant, *(f"--param={entry.lines[0]}" for entry in case.all("param"))]
    commands = [["query", str(database), "\n".join(entry.lines), *options] for entry in case.all("query", "then")]
    if len(commands) > 1:
        commands.insert(1, ["check", str(database)])
    for command in commands:
        done = subprocess.run([program, *command], capture_output=True, encoding="utf-8", timeout=60, check=False)
        if done.returncode:
            break
    return done


def passes(program: str, graph: Block, case: Block, database: Path, turn: int | None) -> bool:
    plain, *others = VARIANTS[:3] if graph.all("given") else VARIANTS
    for variant in [plain, *others] if turn is None else [plain, others[turn % len(others)]]:
        used = database.with_name("copy") if graph.all("given") else database
        if used != database:
            shutil.rmtree(used, ignore_errors=True)
            shutil.copytree(database, used)
        if problem := complaint(case, run_case(program, case, used, variant)):
            print(f"{case.head.place}: {' '.join(case.head.lines + variant)}\n  {problem}")
            return False
    return True


def main(*arguments: str) -> int:
    program, *files = (argument for argument in arguments if argument != "--sample")
    verdicts: list[bool] = []
    with tempfile.TemporaryDirectory() as folder:
        database = Path(folder) / "db"
        for block in (block for file in files for block in read_blocks(Path(file))):
            if block.head.keyword == "graph":
                graph = block
                make_graph(program, graph, database)
            else:
                turn = len(verdicts) if "--sample" in arguments else None
                verdicts.append(passes(program, graph, block, database, turn))
    print(f"{sum(verdicts)} of {len(verdicts)} cases passed")
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
