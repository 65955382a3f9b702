"""GML, read for its nodes and edges. Attributes stay as they are written.

NetworkX's reader refuses files over repeated labels, undeclared parallel edges or accented text.
"""

import html
import re

from ....protocol.errors import InputError
from ..cells.source_table import shown, tidy
from .listing import Edge, Listing, Node, graph_listing

_TOKEN = re.compile(r'"[^"]*"|#[^\r\n]*|[\[\]]|[^\s\[\]"]+|"')


def read_gml(name: str, text: str) -> Listing:
    nodes: list[Node] = []
    edges: list[Edge] = []
    blocks: list[tuple[str, dict[str, str]]] = [("", {})]
    key, directed = None, False

    def fail(at: int, problem: str) -> InputError:
        line = text.count("\n", 0, at) + 1
        return InputError(f"{name}, line {line}: {problem}.")

    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#") and key is None:
            continue
        if key is not None and token not in (']"'):
            if token == "[":
                blocks.append((key, {}))
            else:
                blocks[-1][1].setdefault(key, tidy(html.unescape(token.strip('"'))))
            key = None
        elif token == "]" and key is None and len(blocks) > 1:
            kind, values = blocks.pop()
            try:
                if kind == "graph":
                    directed = values.get("directed") == "1"
                elif kind == "node" and blocks[-1][0] == "graph":
                    nodes.append((values["id"], values))
                elif kind == "edge" and blocks[-1][0] == "graph":
                    edges.append((values.pop("source"), values.pop("target"), values))
            except KeyError as error:
                raise fail(match.start(), f"this {kind} has no {error.args[0]}") from None
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            # A capital B in a unit means bytes, so such a key keeps its case.
            key = token if token.endswith("Bps") else token.lower()
        else:
            raise fail(match.start(), f"{shown(token)} is out of place in GML")
    if key is not None or len(blocks) > 1:
        raise fail(len(text), "the GML is cut short")
    return graph_listing(name, nodes, edges, not directed)
