"""Graphviz DOT. pydot parses it, and this walks the statements.

NetworkX's conversion would drop subgraphs and default attributes, and take each port for a node.
"""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from ....protocol.errors import InputError
from ..cells.source_table import tidy
from .listing import Attributes, Edge, Listing, graph_listing

_QUOTED = re.compile(r'"((?:\\.|[^"\\])*)"', re.DOTALL)


def read_dot(name: str, text: str) -> Listing:
    from pydot.dot_parser import GraphParser
    from pyparsing import ParseBaseException

    try:
        graphs = GraphParser.parser.parse_string(text, parse_all=True)
    except ParseBaseException as error:
        where = f"line {error.lineno}, column {error.col}"
        raise InputError(f"{name}, {where}: the DOT is broken or cut short from here on.") from None
    except RecursionError:
        raise InputError(f"{name}: the DOT is nested too deeply.") from None
    if len(graphs) > 1:
        raise InputError(f"{name} holds {len(graphs)} graphs. Give a file with one.")
    graph: Any = graphs[0]
    nodes: dict[str, Attributes] = {}
    edges: list[Edge] = []
    _walk(graph.obj_dict, {}, nodes, edges)
    directed = graph.get_type() == "digraph"
    two_way = [not directed or data.get("dir") in ("both", "none") for _, _, data in edges]
    edges = [(b, a, data) if data.get("dir") == "back" else (a, b, data) for a, b, data in edges]
    for data in nodes.values():
        data["drawn_at"] = data.pop("pos", "").rstrip("!").split(",")[:2]
        if re.search(r"\\[NG]|^<", data.get("label", "")):  # a template or HTML, and no name
            del data["label"]
    return graph_listing(name, list(nodes.items()), edges, two_way)


def _walk(graph: Any, defaults: Attributes, nodes: dict[str, Attributes], edges: list[Edge]) -> list[str]:
    """Adds a graph's nodes and edges, and returns the ids of the nodes in it. `defaults` are for edges."""
    inside: list[str] = []

    def members(end: Any) -> list[str]:
        ids = [_node_id(end)] if isinstance(end, str) else _walk(end, defaults, nodes, edges)
        for id_ in ids:
            nodes.setdefault(id_, {})
        inside.extend(ids)
        return ids

    for statement in sorted(_statements(graph), key=lambda statement: statement["sequence"]):
        data = {_unquoted(key): _unquoted(value or "") for key, value in statement["attributes"].items()}
        if statement["type"] == "edge":
            edges.extend((a, b, defaults | data) for a, b in product(*map(members, statement["points"])))
        elif statement["type"] != "node":
            members(statement)
        elif statement["name"].lower() == "edge":
            defaults = defaults | data
        elif statement["name"].lower() not in ("node", "graph"):
            nodes[members(statement["name"])[0]].update(data)
    return list(dict.fromkeys(inside))


def _statements(graph: Any) -> Iterator[Any]:
    for kind in ("nodes", "edges", "subgraphs"):
        for same_name in graph[kind].values():
            yield from same_name


def _unquoted(text: str) -> str:
    quoted = _QUOTED.fullmatch(text)
    return tidy(quoted[1].replace('\\"', '"') if quoted else text)


def _node_id(text: str) -> str:
    """A node's id, without the port that may follow a colon."""
    quoted = _QUOTED.match(text)
    return _unquoted(quoted[0] if quoted else text.partition(":")[0])
