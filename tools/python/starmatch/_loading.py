"""Bulk import."""

import io
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import _native, _networkx, _pandas
from ._errors import UsageError
from ._options import FilePath, new_handle
from ._rows import add_rows

_GRAPH, _NODES, _EDGES = range(3)  # sm_bulk_kind


@dataclass(frozen=True)
class Source:
    """Data with a header of its own, as after --columns: ":START_ID(Airport),:END_ID(City),km:int".

    For rows, the header names only the ids.
    """

    data: FilePath | Iterable[Any]
    columns: str


Data = FilePath | Iterable[Any] | Source


class Loaded(NamedTuple):
    """`remarks` are sentences on what was guessed about the files, or may surprise."""

    nodes: int
    relationships: int
    dropped_relationships: int
    skipped_rows: int
    remarks: list[str]


@dataclass
class _Collector:
    handle: _native.Handle
    skips_bad_rows: bool
    skipped_rows: int = 0

    def add(self, kind: int, names: tuple[str, ...], source: Data) -> None:
        data, columns = (source.data, source.columns) if isinstance(source, Source) else (source, None)
        if _networkx.is_graph(data):
            if kind != _EDGES:
                self.add(_NODES, names, _networkx.node_rows(data))
            if kind != _NODES:
                self.add(_EDGES, names, _networkx.edge_rows(data))
            return
        if isinstance(data, (dict, bytes, io.IOBase)):
            raise TypeError(f"expected a path or rows, not an object of type {type(data).__name__}")
        if isinstance(data, (str, os.PathLike)):
            data = [data]
        # Strings name files only in a list. From any other iterable they are ids.
        if isinstance(data, list) and data and all(isinstance(item, (str, os.PathLike)) for item in data):
            self.handle.add_source(kind, names, tuple(map(os.fsencode, data)), columns)
            return
        rows: Iterable[object] = _pandas.records_of(data) if _pandas.is_frame(data) else data
        self.handle.add_source(_NODES if kind == _NODES else _EDGES, names, (), columns)
        self.skipped_rows += add_rows(self.handle, rows, kind == _NODES, self.skips_bad_rows)

    def add_named(self, kind: int, sources: Data | None) -> None:
        if isinstance(sources, dict):
            for name, source in sources.items():
                if not isinstance(name, str):
                    raise TypeError(f"a label or type must be a string, not {name!r}")
                self.add(kind, tuple(filter(None, name.split(":") if kind == _NODES else [name])), source)
        elif sources is not None:
            self.add(kind, (), sources)


def _character(name: str, text: str | None) -> bytes:
    if text is not None and not (len(text) == 1 and text.isascii()):
        raise UsageError(f"{name} must be one ASCII character, not {text!r}")
    return (text or "\0").encode()


def load(path: FilePath, *graphs: Data, nodes: Data | None = None, edges: Data | None = None,
         replace: bool = False, append: bool = False, simple: bool = False, skip_bad_rows: bool = False,
         rejects: FilePath | None = None, encoding: str | None = None, delimiter: str | None = None,
         decimal_mark: str | None = None, header: bool | None = None,
         memory: int | str | None = None, threads: int | None = None, temp_dir: FilePath | None = None,
         temp_limit: int | str | None = None, direct_io: bool = False, lock_wait: float = 30,
         timeout: float | None = None) -> Loaded:
    """Makes the database folder `path`, whole or not at all.

    Each of `graphs` is an edge list, a graph file or a networkx graph. `nodes` and `edges` are a path, a list of
    paths, a data frame or an iterable of rows; or a dict from labels or types to those.
    """
    if not graphs and nodes is None and edges is None:
        raise UsageError("there is nothing to load", "For an empty database, use connect(path, create=True).")
    marks = _character("delimiter", delimiter), _character("decimal_mark", decimal_mark)
    handle = new_handle(memory, threads, temp_dir, temp_limit, direct_io, lock_wait, timeout)
    try:
        # A row that the loader never gets would be missing from the rejects.
        collector = _Collector(handle, skip_bad_rows and not rejects)
        collector.add_named(_NODES, nodes)
        for graph in graphs:
            collector.add(_GRAPH, (), graph)
        collector.add_named(_EDGES, edges)
        loaded = Loaded(*handle.load(os.fsencode(path), replace, append, simple, skip_bad_rows,
                                     os.fsencode(rejects or ""), encoding, *marks,
                                     None if header is None else bool(header)))
        return loaded._replace(skipped_rows=loaded.skipped_rows + collector.skipped_rows)
    finally:
        handle.close()
