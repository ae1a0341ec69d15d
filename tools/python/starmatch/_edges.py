"""Edge tests."""

import operator
from array import array
from collections.abc import Iterable, Sequence
from itertools import islice

from . import _native
from ._values import Node

End = Node | int | str
_PAIRS_AT_A_TIME = 1 << 16


def _element_ids(handle: _native.Handle, ends: Sequence[End], label: str | None) -> "array[int]":
    ids = tuple(end if isinstance(end, str) else str(operator.index(end)) for end in ends if not isinstance(end, Node))
    found = array("q", handle.find_nodes(ids, label) if ids else b"")
    if len(ids) == len(ends):
        return found
    rest = iter(found)
    return array("q", (end.element_id if isinstance(end, Node) else next(rest) for end in ends))


def has_edges(handle: _native.Handle, pairs: Iterable[tuple[End, End]], type: str | None, undirected: bool,
              start_label: str | None, end_label: str | None) -> list[bool]:
    answers: list[bool] = []
    rest = iter(pairs)
    while part := list(islice(rest, _PAIRS_AT_A_TIME)):
        nodes = array("q", [0, 0]) * len(part)
        nodes[0::2] = _element_ids(handle, [start for start, _ in part], start_label)
        nodes[1::2] = _element_ids(handle, [end for _, end in part], end_label)
        answers += map(bool, handle.has_edges(nodes.tobytes(), type, undirected))
    return answers
