"""run_cases.py PROGRAM FILE...: runs query tests under each strategy and with each optimization off.

A file is a series of entries. An entry is a keyword, then text that goes on in indented lines.

    graph    a description; starts a new graph for the cases that follow
    nodes    a CSV file of that graph; there may be several
    edges    likewise
    case     what the case shows; starts a case
    param    NAME=LITERAL
    query    Cypher
    columns  the headings, if they matter
    rows     a line for each row, in any order: Cypher literals with " | " between them
    ordered  the same, in this order
    error    the exit code, then text that the message must hold, in any letter case
"""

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
    allowed = {"graph": {"nodes", "edges"}, "case": {"param", "query", "columns", *OUTCOMES}}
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


def import_graph(program: str, graph: Block, database: Path) -> None:
    command = [program, "import", str(database), "--replace"]
    for index, entry in enumerate(graph.entries):
        file = database.with_name(f"{index}.csv")
        file.write_text("\n".join(entry.lines) + "\n", encoding="utf-8")
        command += [f"--{entry.keyword}", str(file)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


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


def passes(program: str, case: Block, database: Path) -> bool:
    (query,) = case.all("query")
    command = [program, "query", str(database), "\n".join(query.lines), "--format", "cypher"]
    command += [f"--param={entry.lines[0]}" for entry in case.all("param")]
    for variant in VARIANTS:
        done = subprocess.run(command + variant, capture_output=True, encoding="utf-8", timeout=60, check=False)
        if problem := complaint(case, done):
            print(f"{case.head.place}: {' '.join(case.head.lines + variant)}\n  {problem}")
            return False
    return True


def main(program: str, *files: str) -> int:
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        database = Path(folder) / "db"
        for block in (block for file in files for block in read_blocks(Path(file))):
            if block.head.keyword == "graph":
                import_graph(program, block, database)
            else:
                verdicts.append(passes(program, block, database))
    print(f"{sum(verdicts)} of {len(verdicts)} cases passed")
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
