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
    nodes: int
    relationships: int
    dropped_relationships: int


def _add_source(handle: _native.Handle, kind: int, names: tuple[str, ...], source: Data) -> None:
    data, columns = (source.data, source.columns) if isinstance(source, Source) else (source, None)
    if _networkx.is_graph(data):
        if kind != _EDGES:
            _add_source(handle, _NODES, names, _networkx.node_rows(data))
        if kind != _NODES:
            _add_source(handle, _EDGES, names, _networkx.edge_rows(data))
        return
    if isinstance(data, (dict, bytes, io.IOBase)):
        raise TypeError(f"expected a path or rows, not an object of type {type(data).__name__}")
    if isinstance(data, (str, os.PathLike)):
        data = [data]
    # Strings name files only in a list. From any other iterable they are ids.
    if isinstance(data, list) and data and all(isinstance(item, (str, os.PathLike)) for item in data):
        handle.add_source(kind, names, tuple(map(os.fsencode, data)), columns)
        return
    rows: Iterable[object] = _pandas.records_of(data) if _pandas.is_frame(data) else data
    handle.add_source(_NODES if kind == _NODES else _EDGES, names, (), columns)
    add_rows(handle, rows, kind == _NODES)


def _add_named(handle: _native.Handle, kind: int, sources: Data | None) -> None:
    if isinstance(sources, dict):
        for name, source in sources.items():
            if not isinstance(name, str):
                raise TypeError(f"a label or type must be a string, not {name!r}")
            names = name.split(":") if kind == _NODES else [name]
            _add_source(handle, kind, tuple(filter(None, names)), source)
    elif sources is not None:
        _add_source(handle, kind, (), sources)


def load(path: FilePath, *graphs: Data, nodes: Data | None = None, edges: Data | None = None,
         replace: bool = False, simple: bool = False,
         delimiter: str | None = None, header: bool | None = None, memory: int | str | None = None,
         threads: int | None = None, temp_dir: FilePath | None = None, temp_limit: int | str | None = None,
         direct_io: bool = False, lock_wait: float = 30, timeout: float | None = None) -> Loaded:
    """Makes the database folder `path`, whole or not at all.

    Each of `graphs` is an edge list, a graph file or a networkx graph. `nodes` and `edges` are a path, a list of
    paths, a data frame or an iterable of rows; or a dict from labels or types to those.
    """
    if not graphs and nodes is None and edges is None:
        raise UsageError("there is nothing to load", "For an empty database, use connect(path, create=True).")
    if delimiter is not None and not (len(delimiter) == 1 and delimiter.isascii()):
        raise UsageError(f"the delimiter must be one ASCII character, not {delimiter!r}")
    handle = new_handle(memory, threads, temp_dir, temp_limit, direct_io, lock_wait, timeout)
    try:
        _add_named(handle, _NODES, nodes)
        for graph in graphs:
            _add_source(handle, _GRAPH, (), graph)
        _add_named(handle, _EDGES, edges)
        return Loaded(*handle.load(os.fsencode(path), replace, simple, (delimiter or "\0").encode(),
                                   None if header is None else bool(header)))
    finally:
        handle.close()
