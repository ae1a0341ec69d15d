"""Loads a graph into DuckDB or Ladybug, and runs queries there. Both come from npm."""
import collections
import itertools
import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

from runs import CACHE, THREADS, Result, digest, edge_type, execute, generated, header
from workloads import GRAPHS, Workload

PACKAGES = {"duckdb": "@duckdb/node-api@1.5.6-r.1", "ladybug": "@ladybugdb/core@0.22.0"}
TYPES = {"int": "INT64", "long": "INT64", "boolean": "BOOLEAN"}
LOAD_SECONDS, OPENING_SECONDS = 1800, 1


def tables(folder: Path) -> Iterator[tuple[Path, list[str], dict[str, str]]]:
    """Each file with its id spaces, of which edges have two, and the types of its other columns."""
    for path in sorted(folder.glob("*.csv")):
        spaces, types = [], {}
        for column in header(path):
            name, _, kind = column.partition(":")
            if "(" in kind:
                spaces.append(kind[kind.index("(") + 1:-1])
            else:
                types[name or "labels"] = TYPES[kind] if name else "STRING"
        yield path, spaces, types


def by_degree(folder: Path) -> Path:
    """Writes each `knows` edge pointing at its end of higher degree."""
    def edges() -> Iterator[list[str]]:
        with (folder / "knows.csv").open() as lines:
            yield from (line.rstrip().split(",") for line in itertools.islice(lines, 1, None))

    path = CACHE / f"{folder.name}-up.csv"
    degree = collections.Counter(itertools.chain.from_iterable(edges()))
    with path.open("w") as out:
        out.writelines(f"{a},{b}\n" if (degree[a], a) < (degree[b], b) else f"{b},{a}\n" for a, b in edges())
    return path


def ladybug_statements(folder: Path) -> tuple[list[str], list[str]]:
    """Those that load the graph, and those that make the helper tables."""
    create, copy, helpers = [], [], []
    types = collections.defaultdict(list)
    for path, spaces, properties in tables(folder):
        columns = "".join(f", {name} {kind}" for name, kind in properties.items())
        if len(spaces) == 1:
            create.append(f"CREATE NODE TABLE {spaces[0]}(id INT64 PRIMARY KEY{columns})")
            copy.append(f"COPY {spaces[0]} FROM '{path}' (header=true)")
        else:
            types[edge_type(path), columns].append((path, spaces[0], spaces[1]))
    for (name, columns), files in types.items():
        create.append(f"CREATE REL TABLE {name}({', '.join(f'FROM {a} TO {b}' for _, a, b in files)}{columns})")
        copy += [f"COPY {name} FROM '{path}' (header=true, from='{a}', to='{b}')" for path, a, b in files]
    if (folder / "knows.csv").exists():
        rows = f"LOAD WITH HEADERS (a INT64, b INT64) FROM '{folder}/knows.csv' (header=true) RETURN"
        helpers = ["CREATE REL TABLE up(FROM Person TO Person)", "CREATE REL TABLE sym(FROM Person TO Person)",
                   f"COPY up FROM '{by_degree(folder)}' (header=false)",
                   f"COPY sym FROM ({rows} a, b)", f"COPY sym FROM ({rows} b, a)"]
    return create + copy, helpers


def duckdb_statements(folder: Path) -> tuple[list[str], list[str]]:
    loads, types = [], collections.defaultdict(list)
    for path, spaces, properties in tables(folder):
        columns = dict.fromkeys(["id"] if len(spaces) == 1 else ["a", "b"], "INT64") | properties
        loads.append(f"CREATE TABLE {path.stem} AS FROM read_csv('{path}', header=true, columns={columns})")
        if "_" in path.stem:
            types[edge_type(path)].append(f"FROM {path.stem}")
    helpers = [f"CREATE TABLE {name} AS {' UNION ALL '.join(parts)}" for name, parts in types.items()]
    if "knows" in types or (folder / "knows.csv").exists():
        helpers += ["CREATE TABLE sym AS SELECT a, b FROM knows UNION ALL SELECT b, a FROM knows",
                    """CREATE TABLE up AS WITH d AS (SELECT a v, count(*) n FROM sym GROUP BY a) SELECT a, b
                       FROM sym, d, d e WHERE d.v = a AND e.v = b AND (d.n < e.n OR (d.n = e.n AND a < b))"""]
    return loads, helpers


def run(peer: str, graph: str, statements: list[str], timeout: float, memory_mib: int | None) -> Result:
    """In a new process, as for starmatch, but the time leaves out starting and opening."""
    home, printed = CACHE / f"npm-{peer}", CACHE / "seconds.txt"
    if not (home / "node_modules").exists():
        home.mkdir(exist_ok=True)
        subprocess.run(["npm", "install", "--silent", "--prefix", home, PACKAGES[peer]], check=True)
    job = {"peer": peer, "db": str(CACHE / f"{graph}.{peer}"), "threads": THREADS, "memoryMib": memory_mib,
           "statements": statements}
    result = execute(["env", f"NODE_PATH={home / 'node_modules'}", "node", Path(__file__).with_name("peer.js"),
                      json.dumps(job)], timeout + OPENING_SECONDS, output=printed)
    result.seconds = float(printed.read_text()) if result.finished else timeout
    return result


def load(peer: str, graph: str) -> Result:
    """Making the helper tables is neither timed nor limited in memory."""
    subprocess.run(["rm", "-rf", *CACHE.glob(f"{graph}.{peer}*")], check=True)
    loads, helpers = (duckdb_statements if peer == "duckdb" else ladybug_statements)(generated(graph))
    loaded = run(peer, graph, [*loads, "CHECKPOINT"], LOAD_SECONDS, GRAPHS[graph].memory_mib)
    helped = run(peer, graph, [*helpers, "CHECKPOINT"], LOAD_SECONDS, None) if loaded.finished else loaded
    return loaded if helped.finished else helped


def query(peer: str, workload: Workload, timeout: float) -> Result:
    rows = CACHE / "peer-rows.csv"
    rows.unlink(missing_ok=True)
    statement = (f"COPY ({workload.sql}) TO '{rows}' (header false)" if peer == "duckdb" else
                 f"COPY ({workload.tuned_cypher}) TO '{rows}' (header=false)")
    result = run(peer, workload.graph, [statement], timeout, GRAPHS[workload.graph].memory_mib)
    if result.finished:
        with rows.open() as lines:
            result.answer = digest(lines)
    return result
