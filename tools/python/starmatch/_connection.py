"""Connections: statements, transactions and reports."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, Literal, NamedTuple

from . import _native
from ._edges import End, has_edges
from ._errors import UsageError
from ._options import FilePath, new_handle, whole_number
from ._parameters import bindings
from ._result import Changes, Result

Parameters = Mapping[str, object]
Report = Literal["count", "exists", "list", "nodes", "edges", "rank"]
Precision = Literal["local", "cycles", "exact"]

# From starmatch.h.
_REPORTS = {"count": 0, "exists": 1, "list": 2, "nodes": 3, "edges": 4, "rank": 5}
_UNIQUE, _INDUCED = 1, 2
_PRECISIONS = {"local": 4, "cycles": 8, "exact": 0}
_NO_LIMIT = 2**64 - 1


class Info(NamedTuple):
    """What the graph holds. The dicts give the number of uses of each name."""

    nodes: int
    relationships: int
    labels: dict[str, int]
    types: dict[str, int]
    property_keys: dict[str, int]
    bytes: int
    format_version: int


def _choice(name: str, word: str, choices: dict[str, int]) -> int:
    if word not in choices:
        raise UsageError(f"there is no {name} {word!r}", f"Choose from {', '.join(choices)}.")
    return choices[word]


def _merged(parameters: Parameters | None, named: Parameters) -> Parameters:
    if parameters is not None and not isinstance(parameters, Mapping):
        raise TypeError(f"parameters must be a dict, not an object of type {type(parameters).__name__}")
    return {**(parameters or {}), **named}


class Connection:
    """An open database, from connect(). Threads may share it and take turns; with beside() they run at once."""

    def __init__(self, handle: _native.Handle, timeout: float | None) -> None:
        self._handle = handle
        self.timeout = timeout

    def __enter__(self) -> "Connection":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the connection's results and any call in progress, and rolls back its open transaction."""
        self._handle.close()

    def interrupt(self) -> None:
        """Makes the call in progress and all unfinished results raise Interrupted. For any thread."""
        self._handle.interrupt()

    def beside(self) -> "Connection":
        """Another connection, which shares this one's lock, memory and workers."""
        return Connection(self._handle.beside(), self._timeout)

    @property
    def timeout(self) -> float | None:
        """The most seconds from a statement's start to its last row."""
        return self._timeout

    @timeout.setter
    def timeout(self, seconds: float | None) -> None:
        self._handle.set_timeout(seconds or 0)
        self._timeout = seconds

    def execute(self, cypher: str, /, parameters: Parameters | None = None, **named: object) -> Result:
        """Runs one statement up to its first row. One that writes has made all its changes by then."""
        return Result(self._handle.prepare(cypher), _merged(parameters, named))

    def execute_many(self, cypher: str, parameter_sets: Iterable[Parameters], /) -> Changes:
        """Runs one statement with each set of parameters, in the open transaction or else in one of its own."""
        total = Changes()
        with nullcontext() if self.in_transaction else self.transaction():
            statement = self._handle.prepare(cypher)
            names = statement.parameters()
            for parameters in parameter_sets:
                changes = statement.start(bindings(names, _merged(parameters, {})))
                total = Changes._make(a + b for a, b in zip(total, changes))
            statement.close()
        return total

    def execute_script(self, script: str, /, parameters: Parameters | None = None, **named: object) -> None:
        """Runs the statements between the semicolons, up to the first that fails, and drops their rows."""
        offset = 0
        while found := self._handle.prepare_next(script, offset):
            statement, offset = found
            for _ in Result(statement, _merged(parameters, named)):
                pass

    @property
    def in_transaction(self) -> bool:
        """Whether the calling thread has a transaction open on this connection."""
        return self._handle.in_transaction()

    @contextmanager
    def transaction(self) -> Iterator["Connection"]:
        """Commits at the end of the block, or rolls back if an exception leaves it."""
        if self.in_transaction:
            raise UsageError("a transaction is open already", "Transactions do not nest.")
        try:
            self._handle.begin()
            yield self
            self._handle.commit()
        finally:
            if self.in_transaction:
                self._handle.rollback()

    def match(self, pattern: FilePath, report: Report = "count", *, unique: bool = False, induced: bool = False,
              precision: Precision = "exact", limit: int | None = None, parameters: Parameters | None = None) -> Result:
        """A report on a Cypher pattern with an optional WHERE, or on the one in the file at a pathlib.Path."""
        flags = _UNIQUE * bool(unique) | _INDUCED * bool(induced) | _choice("precision", precision, _PRECISIONS)
        is_file = not isinstance(pattern, str)
        statement = self._handle.prepare_match(
            pattern if isinstance(pattern, str) else os.fsencode(pattern), is_file, _choice("report", report, _REPORTS),
            flags, _NO_LIMIT if limit is None else whole_number("limit", limit, 64))
        return Result(statement, _merged(parameters, {}))

    def has_edge(self, start: End, end: End, type: str | None = None, *, undirected: bool = False,
                 start_label: str | None = None, end_label: str | None = None) -> bool:
        """The ends are nodes or imported ids. Where id spaces overlap, the labels say which nodes the ids mean."""
        return has_edges(self._handle, [(start, end)], type, undirected, start_label, end_label)[0]

    def has_edges(self, pairs: Iterable[tuple[End, End]], type: str | None = None, *, undirected: bool = False,
                  start_label: str | None = None, end_label: str | None = None) -> list[bool]:
        """has_edge for each pair, and far quicker."""
        return has_edges(self._handle, pairs, type, undirected, start_label, end_label)

    def info(self) -> Info:
        self._handle.prepare("RETURN 1").close()  # the handle now sees what those beside it have committed
        return Info(*self._handle.info())

    def counters(self) -> dict[str, int]:
        """As in --stats, over all of the connection's work that has ended."""
        return self._handle.counters()

    def check(self) -> None:
        """Reads the whole database, and raises StorageError if it is damaged."""
        self._handle.check()

    def optimize(self) -> None:
        """Orders the nodes by label and degree again, which changes their element ids."""
        self._handle.optimize()

    def backup(self, path: FilePath) -> None:
        """Copies what is committed into a new database."""
        self._handle.backup(os.fsencode(path))

    def export(self, folder: FilePath) -> None:
        """Writes what is committed as nodes.csv and edges.csv, which load() reads back."""
        self._handle.export(os.fsencode(folder))

    def to_networkx(self, key: str | None = "id") -> Any:
        """The whole graph as a networkx.MultiDiGraph, its nodes named by the property `key` or their element ids."""
        return self.execute("MATCH (n) RETURN n AS x UNION ALL MATCH ()-[r]->() RETURN r AS x").to_networkx(key)


def connect(path: FilePath, *, create: bool = False, memory: int | str | None = None, threads: int | None = None,
            temp_dir: FilePath | None = None, temp_limit: int | str | None = None, direct_io: bool = False,
            lock_wait: float = 30, timeout: float | None = None) -> Connection:
    """Opens a database folder, or imports a graph file into a temporary one.

    With `create`, a missing folder becomes an empty database. Sizes are in bytes, or like "64MiB".
    """
    handle = new_handle(memory, threads, temp_dir, temp_limit, direct_io, lock_wait, timeout)
    is_file = os.path.exists(path) and not os.path.isdir(path)
    opener = handle.open_or_create if create else handle.open_file if is_file else handle.open
    opener(os.fsencode(path))
    return Connection(handle, timeout)
