"""Hands rows, in the shapes that users have them, to the bulk loader."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from . import _native
from ._errors import InputError, UsageError
from ._parameters import plain

_ID_NAMES: dict[int, list[tuple[str, ...]]] = {
    1: [(":id",), ("id",)],
    2: [(":start_id", ":end_id"), ("source", "target"), ("src", "dst"), ("from", "to")],
}


@lru_cache(maxsize=64)
def _id_keys(keys: tuple[str, ...], count: int) -> tuple[tuple[str, ...], bool]:
    """The keys of a node's id or an edge's ends, by the rules for a file's header, and whether their names say so."""
    by_name = {re.sub(r"^.*(:id)$", r"\1", str(key).lower()): key for key in keys}
    for names in _ID_NAMES[count]:
        if all(name in by_name for name in names):
            return tuple(by_name[name] for name in names), True
    return tuple(key for key in keys if key not in (":LABEL", ":TYPE"))[:count], False


def _split_record(row: Mapping[str, Any], count: int) -> tuple[list[Any], dict[str, Any]]:
    properties = dict(row)
    keys, are_named = _id_keys(tuple(row), count)
    ids = [properties.pop(key) for key in keys]
    if count == 1 and ids:  # the id is also kept under a name of its own
        name = keys[0][:-3] if str(keys[0]).lower().endswith(":id") else None if are_named else keys[0]
        if name:
            properties[name] = ids[0]
    return ids, properties


def _split(row: Any, count: int) -> tuple[Any, dict[str, Any]]:
    """The row's `count` ids, and a copy of its properties."""
    ids: Any
    properties: dict[str, Any] = {}
    if type(row) is not tuple and isinstance(row, Mapping):
        ids, properties = _split_record(row, count)
    elif isinstance(row, tuple) and hasattr(row, "_asdict"):
        ids, properties = _split_record(row._asdict(), count)
    else:
        ids = row if isinstance(row, (tuple, list)) else plain(row)
        if not isinstance(ids, (tuple, list)):
            ids = (ids,)
        elif len(ids) == count + 1 and isinstance(ids[count], Mapping):
            ids, properties = ids[:count], dict(ids[count])
    if len(ids) != count:
        shape = "an id, (id, properties)" if count == 1 else "(start, end), (start, end, properties)"
        raise TypeError(f"expected {shape} or a dict, not {row!r:.200}")
    return ids, properties


def _labels(cell: Any) -> tuple[str, ...]:
    if cell is None:
        return ()
    return tuple(label for label in (cell.split(";") if isinstance(cell, str) else cell) if label != "")


def _add(handle: _native.Handle, ids: Any, properties: dict[str, Any], names: Any) -> None:
    if len(ids) == 1:
        handle.add_node(ids[0], _labels(names), properties)
    else:
        handle.add_relationship(ids[0], ids[1], names, properties)


def add_rows(handle: _native.Handle, rows: Iterable[object], are_nodes: bool, skip_bad_rows: bool) -> int:
    """Returns how many were skipped."""
    skipped = 0
    count, names_key, kind = (1, ":LABEL", "node") if are_nodes else (2, ":TYPE", "relationship")
    for number, row in enumerate(rows, 1):
        try:
            ids, properties = _split(row, count)
            names = properties.pop(names_key, None)
            try:
                _add(handle, ids, properties, names)
            except TypeError:  # most rows are plain already, and need not be walked
                _add(handle, plain(ids), plain(properties), plain(names))
        except (TypeError, ValueError, OverflowError, UsageError) as error:
            if not skip_bad_rows:
                raise InputError(f"{kind} row {number}: {error}") from None
            skipped += 1
    return skipped
