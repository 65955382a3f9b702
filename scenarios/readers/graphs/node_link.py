"""JSON with a list of nodes and a list of links: NetworkX, D3, Cytoscape, NetJSON and the mesh maps."""

import math
from typing import Any

from ....protocol.errors import InputError
from ....protocol.words import counted, some
from ..cells.source_table import as_text, shown, tidy
from ..formats.json_records import decode_json
from .listing import HOW_TO_LIST, Attributes, Edge, Listing, Node, graph_listing, label_of, valid_text

_IDS = ("id", "key", "node_id")
_QUALITIES = (("source_tq", "target_tq"), ("nlq", "lq"), ("neighbor_link_quality", "link_quality"))
"""A mesh link's chances of delivery, from its source and to it. OLSR's `lq` is what the source receives."""


def read_node_link(name: str, text: str) -> Listing:
    document = _document(name, text)
    items = document.get("nodes", [])
    if isinstance(items, dict):
        items = [{**(value if isinstance(value, dict) else {}), "id": id_} for id_, value in items.items()]
    links = document.get("edges", document.get("links"))
    if not isinstance(items, list) or not isinstance(links, list):
        raise InputError(
            f'{name}: node-link JSON needs a list of "nodes" and a list of "edges" or "links", but this has '
            f"{some([shown(key) for key in document]) or 'nothing'}. {HOW_TO_LIST}"
        )
    nodes = [_node(index, item) for index, item in enumerate(items)]
    edges = [_edge(name, number, link) for number, link in enumerate(links, 1)]
    keys = {key for _, _, data in edges for key in data}
    qualities = next((pair for pair in _QUALITIES if keys & set(pair)), None)

    ids, ends = dict(nodes), dict.fromkeys(end for edge in edges for end in edge[:2])
    unlisted, warning = [end for end in ends if end not in ids], ""
    places = {str(index): id_ for index, (id_, _) in enumerate(nodes)}
    if unlisted and ends.keys() <= places.keys():
        if any(key in data for _, data in nodes for key in _IDS):  # as NetworkX 1 wrote them
            edges = [(places[one], places[other], data) for one, other, data in edges]
            warning = "its links don't fit the nodes' ids, so they were read as counting the nodes from 0."
        else:  # D3's older form, which has no ids
            nodes = [(str(index), data | {"label": id_}) for index, (id_, data) in enumerate(nodes)]
    elif unlisted and (not nodes or qualities or document.get("type") == "NetworkGraph"):
        warning = f"added {counted(len(unlisted), 'node')} that only its links name: {some(unlisted, 3)}."
        nodes += [(end, {}) for end in unlisted]

    if qualities:
        listing = _mesh(name, nodes, edges, qualities)
    else:
        two_way = document["directed"] is not True if "directed" in document else None
        listing = graph_listing(name, nodes, edges, two_way)
    if warning and items:
        listing.doubt(warning)
    if not qualities and as_text(document.get("metric")).lower() == "etx":
        listing.doubt("its ETX costs were not read, because they don't say which direction loses messages.")
    return listing


def _document(name: str, text: str) -> Attributes:
    document, end = decode_json(name, text)
    if end < len(text) or not isinstance(document, dict):
        seen = "is a list" if isinstance(document, list) else "has more text after the JSON document"
        raise InputError(f'{name} {seen}, where node-link JSON is one object with "links". {HOW_TO_LIST}')
    for wrapper in ("graph", "elements"):
        if "nodes" not in document and isinstance(document.get(wrapper), dict):
            document = document[wrapper]
    return document


def _flat(item: Any, *wrappers: str) -> Any:
    """An element with the fields under these keys, or under Cytoscape's "data", brought to its top level."""
    if not isinstance(item, dict):
        return item
    for wrapper in wrappers if {"id", "source"} & set(item) else ("data", *wrappers):
        if isinstance(item.get(wrapper), dict):
            item = item[wrapper] | {key: value for key, value in item.items() if key != wrapper}
    return item


def _id(item: Any) -> str:
    if isinstance(item, dict):
        item = next((item[key] for key in _IDS if key in item), None)
    return tidy(valid_text(item))


def _node(index: int, item: Any) -> Node:
    item = _flat(item, "location")
    data = item if isinstance(item, dict) else {}
    if "node_id" in data and "hostname" in data:  # meshviewer's
        data.setdefault("label", data["hostname"])
    return _id(item) or label_of(data) or str(index), data


def _edge(name: str, number: int, link: Any) -> Edge:
    match _flat(link, "properties", "attributes"):
        case {"source": one, "target": other, **data} | {"from": one, "to": other, **data}:
            return _id(one), _id(other), data
        case [one, other, *rest] if len(rest) < 2:
            return _id(one), _id(other), rest[0] if rest and isinstance(rest[0], dict) else {}
    raise InputError(f'{name}, edge {number}: expected a "source" and a "target". {HOW_TO_LIST}')


def _mesh(name: str, nodes: list[Node], links: list[Edge], qualities: tuple[str, str]) -> Listing:
    """Each link as two arcs, each with its own delivery. Of parallel links a router would use the best."""
    arcs: dict[tuple[str, str], Attributes] = {}
    for one, other, data in links:
        shared = {key: value for key, value in data.items() if key not in qualities}
        for arc, key in zip(((one, other), (other, one)), qualities, strict=True):
            own = shared | {"delivery": data.get(key)}
            arcs[arc] = max(arcs.get(arc, own), own, key=lambda data: _number(data["delivery"], 1))
    placed = [data for _, data in nodes if "x" in data and "y" in data]
    if all(abs(_number(data["x"])) <= 90 and abs(_number(data["y"])) <= 180 for data in placed):
        for data in placed:  # meshnet-lab keeps the latitude in x
            data["latitude"], data["longitude"] = data["x"], data["y"]
    listing = graph_listing(name, nodes, [(*arc, data) for arc, data in arcs.items()], False)
    listing.note(f"{qualities[0]} is the delivery from each link's source, and {qualities[1]} that to it.")
    if parallel := len(links) - len({frozenset(link[:2]) for link in links}):
        listing.note(
            f"merged {counted(parallel, 'parallel link')}, keeping the best delivery in each direction."
        )
    return listing


def _number(value: Any, otherwise: float = math.nan) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return otherwise
