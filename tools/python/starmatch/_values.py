"""The graph's elements as Python objects. They are copies, and outlive their connection."""

from dataclasses import dataclass
from typing import Any


class _Element:
    __slots__ = ()
    properties: dict[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.properties[key]

    def __contains__(self, key: str) -> bool:
        return key in self.properties

    def get(self, key: str, default: Any = None) -> Any:
        return self.properties.get(key, default)

    __iter__ = None  # or Python would try __getitem__ with numbers


@dataclass(slots=True)
class Node(_Element):
    """`element_id` is what Cypher's id() gives. The id that the node was imported with is `node["id"]`."""

    element_id: int
    labels: frozenset[str]
    properties: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.element_id)


@dataclass(slots=True)
class Relationship(_Element):
    """`start` and `end` are the element ids of its nodes."""

    element_id: int
    type: str
    start: int
    end: int
    properties: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.element_id)


@dataclass(slots=True)
class Path:
    """`relationships[i]` joins `nodes[i]` and `nodes[i + 1]`, in either direction."""

    nodes: list[Node]
    relationships: list[Relationship]

    def __hash__(self) -> int:
        return hash((*self.nodes, *self.relationships))
