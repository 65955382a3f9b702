"""GraphML, GML and node-link JSON, read for their nodes and edges. Attributes stay as they are written.

NetworkX's readers check and convert every attribute, and refuse files over repeated labels,
undeclared parallel edges or accented text. None of that matters to a topology.
"""

import html
import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from ....protocol.errors import InputError
from ..cells.source_table import as_text, shown, tidy
from ..formats.json_records import decode_json

_LABELS = ("label", "name")
_DIRECTION = ("edgedefault", "defaultedgetype")
_GML_TOKEN = re.compile(r'"[^"]*"|#[^\r\n]*|[\[\]]|[^\s\[\]"]+|"')


@dataclass
class Listing:
    """Nodes as (id, label) in file order, and edges as pairs of ids."""

    nodes: list[tuple[str, str]] = field(default_factory=list)
    edges: list[tuple[str, str]] = field(default_factory=list)
    directed: bool | None = False
    """None for a list of edges, which doesn't say."""
    notes: list[str] = field(default_factory=list)
    node_data: list[dict[Any, Any]] = field(default_factory=list)
    edge_data: list[dict[Any, Any]] = field(default_factory=list)
    """The attributes of each node and edge, in a format that has any."""
    arcs: list[tuple[str, str]] | None = None
    """The edges with their directions, where `edges` has lost those."""
    lines: list[int] = field(default_factory=list)
    """Each edge's line, in a list of edges."""


def label_of(attributes: dict[Any, Any]) -> str:
    lowered = {str(key).lower(): value for key, value in attributes.items()}
    return next((tidy(as_text(lowered[key])) for key in _LABELS if key in lowered), "")


def parse_graphml(name: str, text: str) -> Listing:
    listing = Listing()
    keys: dict[str, str] = {}
    ids: list[str] = []
    defaults: dict[str, str] = {}
    # For each open element: its tag, and the attributes and the name that its text goes to.
    open_tags: list[tuple[str, dict[str, str], str]] = []
    parser = expat.ParserCreate("utf-8")

    def fail(problem: str) -> InputError:
        return InputError(f"{name}, line {parser.CurrentLineNumber}: {problem}.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag, data, target = tag.rpartition(":")[2], {}, ""
        if not open_tags and tag not in ("graphml", "gexf"):
            raise fail(f"the XML starts with <{tag}>, so it is not GraphML")
        try:
            if tag == "key":
                keys[attributes["id"]] = attributes.get("attr.name", "")
                data = attributes
            elif tag == "default" and open_tags[-1][0] == "key" and open_tags[-1][1].get("for") != "node":
                data, target = defaults, open_tags[-1][1].get("attr.name", "")
            elif tag == "graph":
                listing.directed = listing.directed or "directed" in map(attributes.get, _DIRECTION)
            elif tag == "node":
                ids.append(tidy(attributes["id"]))
                listing.node_data.append(data := {k: attributes[k] for k in _LABELS if k in attributes})
            elif tag == "edge":
                listing.edges.append((tidy(attributes["source"]), tidy(attributes["target"])))
                listing.edge_data.append(data := {"directed": attributes.get("directed", "")})
            elif tag == "hyperedge":
                raise fail("hyperedges are not supported")
            elif tag == "data" and open_tags[-1][0] in ("node", "edge"):
                data, target = open_tags[-1][1], keys.get(attributes["key"], attributes["key"])
            elif tag == "NodeLabel" and ids:
                data, target = listing.node_data[-1], "label"
        except KeyError as error:
            raise fail(f"<{tag}> has no {error.args[0]}") from None
        open_tags.append((tag, data, target))

    def characters(text: str) -> None:
        if open_tags and (target := open_tags[-1][2]):
            data = open_tags[-1][1]
            data[target] = data.get(target, "") + text

    def entity(*_: Any) -> None:
        raise fail("XML entity declarations are refused, because they can expand without bound")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_tags.pop()
    parser.CharacterDataHandler, parser.EntityDeclHandler = characters, entity
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise fail(f"the XML is broken or cut short ({expat.ErrorString(error.code)})") from None
    listing.nodes = list(zip(ids, map(label_of, listing.node_data), strict=True))
    listing.edge_data = [defaults | data for data in listing.edge_data]
    return listing


def parse_gml(name: str, text: str) -> Listing:
    listing = Listing()
    blocks: list[tuple[str, dict[str, str]]] = [("", {})]
    key = None

    def fail(at: int, problem: str) -> InputError:
        line = text.count("\n", 0, at) + 1
        return InputError(f"{name}, line {line}: {problem}.")

    for match in _GML_TOKEN.finditer(text):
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
                    listing.directed = values.get("directed") == "1"
                elif kind == "node" and blocks[-1][0] == "graph":
                    listing.nodes.append((values["id"], label_of(values)))
                    listing.node_data.append(values)
                elif kind == "edge" and blocks[-1][0] == "graph":
                    listing.edges.append((values["source"], values["target"]))
                    listing.edge_data.append(values)
            except KeyError as error:
                raise fail(match.start(), f"this {kind} has no {error.args[0]}") from None
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower()
        else:
            raise fail(match.start(), f"{shown(token)} is out of place in GML")
    if key is not None or len(blocks) > 1:
        raise fail(len(text), "the GML is cut short")
    return listing


def parse_node_link(name: str, text: str) -> Listing:
    document, end = decode_json(name, text)
    if end < len(text):
        raise InputError(f"{name}: more text follows the JSON document.")
    for wrapper in ("graph", "elements"):
        if isinstance(document, dict) and "nodes" not in document and isinstance(document.get(wrapper), dict):
            document = document[wrapper]
    if isinstance(document, list):
        raise InputError(f'{name}: node-link JSON is an object with "nodes" and "edges", not a list.')
    edges = document.get("edges", document.get("links"))
    nodes = document.get("nodes", [])
    if isinstance(nodes, dict):
        nodes = [{**(value if isinstance(value, dict) else {}), "id": id_} for id_, value in nodes.items()]
    if not isinstance(nodes, list) or not isinstance(edges, list):
        raise InputError(f'{name}: node-link JSON needs a list of "nodes" and a list of "edges" or "links".')
    listing = Listing(directed=document["directed"] is True if "directed" in document else None)
    for index, node in enumerate(map(_unwrapped, nodes)):
        label = label_of(node) if isinstance(node, dict) else ""
        listing.nodes.append((_id(node) or label or str(index), label))
        listing.node_data.append(node if isinstance(node, dict) else {})
    for number, edge in enumerate(map(_unwrapped, edges), 1):
        match edge:
            case (
                {"source": one, "target": other} | {"from": one, "to": other} | [one, other] | [one, other, _]
            ):
                listing.edges.append((_id(one), _id(other)))
                data = edge if isinstance(edge, dict) else edge[2] if len(edge) > 2 else None
                listing.edge_data.append(data if isinstance(data, dict) else {})
            case _:
                raise InputError(f'{name}, edge {number}: expected a "source" and a "target".')
    ends = dict.fromkeys(end for edge in listing.edges for end in edge)
    if not nodes:
        listing.nodes = [(end, "") for end in ends]
    elif not any(isinstance(node, dict) and "id" in node for node in map(_unwrapped, nodes)):
        # D3's older form has no ids, and its edges count nodes from 0.
        by_place = [(str(index), id_) for index, (id_, _) in enumerate(listing.nodes)]
        if not ends.keys() <= dict(listing.nodes).keys() and ends.keys() <= dict(by_place).keys():
            listing.nodes = by_place
    return listing


def _unwrapped(item: Any) -> Any:
    """Cytoscape keeps an element's fields under "data"."""
    wrapped = (
        isinstance(item, dict) and isinstance(item.get("data"), dict) and not {"id", "source"} & set(item)
    )
    return item["data"] if wrapped else item


def _id(node: Any) -> str:
    return tidy(as_text(node.get("id", node.get("key")) if isinstance(node, dict) else node))
