"""To and from networkx, which is imported only when it is asked for.

Labels and types are the attributes ":LABEL" and ":TYPE", as in CSV files, so that they hide no property.
"""

import importlib
import numbers
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from ._errors import UsageError
from ._values import Node, Path, Relationship


def is_graph(data: object) -> bool:
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(data, networkx.Graph)


def _elements_in(value: Any) -> Iterator[Node | Relationship]:
    if isinstance(value, (Node, Relationship)):
        yield value
    elif isinstance(value, Path):
        yield from value.nodes
        yield from value.relationships
    elif isinstance(value, (list, tuple, dict)):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _elements_in(item)


def _names_by(key: str, nodes: dict[int, Node], relationships: Iterable[Relationship]) -> dict[int, Any]:
    if any(each.start not in nodes or each.end not in nodes for each in relationships):
        raise UsageError("the result has a relationship without its nodes", "Return those too, or give no key.")
    names = {element_id: node.get(key) for element_id, node in nodes.items()}
    if len({name for name in names.values() if isinstance(name, (int, float, str))}) < len(names):
        raise UsageError(f"the property {key!r} does not give each node a name of its own",
                         "With key=None, nodes are named by their element ids.")
    return names


def graph_of(rows: Iterable[tuple[Any, ...]], key: str | None) -> Any:
    graph = importlib.import_module("networkx").MultiDiGraph()
    nodes: dict[int, Node] = {}
    relationships: dict[int, Relationship] = {}
    for row in rows:
        for element in _elements_in(row):
            if isinstance(element, Node):
                nodes[element.element_id] = element
            else:
                relationships[element.element_id] = element
    names = {} if key is None else _names_by(key, nodes, relationships.values())
    graph.add_nodes_from((names.get(element_id, element_id), {**node.properties, ":LABEL": sorted(node.labels)})
                         for element_id, node in nodes.items())
    graph.add_edges_from((names.get(each.start, each.start), names.get(each.end, each.end), each.element_id,
                          {**each.properties, ":TYPE": each.type}) for each in relationships.values())
    return graph


def _id_of(node: object) -> object:
    return node if isinstance(node, (str, numbers.Integral)) and not isinstance(node, bool) else str(node)


def node_rows(graph: Any) -> Iterator[tuple[object, ...]]:
    return ((_id_of(node), attributes) for node, attributes in graph.nodes(data=True))


def edge_rows(graph: Any) -> Iterator[tuple[object, ...]]:
    return ((_id_of(start), _id_of(end), attributes) for start, end, attributes in graph.edges(data=True))
