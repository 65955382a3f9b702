"""A topology from a file, a NetworkX graph or a matrix. It is simple, and directions are kept beside it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from ....protocol.errors import InputError
from ..cells.options import ReadOptions
from ..cells.source_table import count, lookalikes, some
from ..formats.decoding import open_file, to_utf8
from ..formats.delimited import text_grid
from ..formats.json_records import is_json
from ..formats.sources import is_path
from ..formats.workbooks import is_workbook, sheet_grid
from .graph_formats import Listing, label_of, parse_gml, parse_graphml, parse_node_link
from .graph_links import read_channels
from .graph_tables import END_NAMES, matrix_listing, parse_rows
from .measured import Arc, MeasuredNetwork

MAX_GRAPH_BYTES = 2**26
MAX_NODES = 100_000
_ATTRIBUTE = re.compile(r"""[{,] ?['"]([^'"]+)['"]: *(?:np\.\w+\()?['"]?([^,'"})]*)""")
"""In the dict that NetworkX writes after an edge."""


def read_graph(
    source: Any, largest_part: bool = False, directed: bool = False, link_data: bool = False
) -> tuple[nx.Graph, list[str]]:
    """Nodes are 0..n-1 in file order. Each has "names": its label, if it has one, and its id.

    Where links have directions or data, the graph has "channels", by the ids of sender and receiver. Its
    "warnings" are about a `directed` or a `link_data` that found nothing.
    """
    notes: list[str] = []
    name, listing = _from_file(source, notes) if is_path(source) else ("topology", _from_memory(source))
    graph = _simple_graph(name, listing, notes, directed or link_data)
    if listing.directed and not directed:
        notes.append(f"{name} is directed; each edge was read as going both ways. --directed keeps them.")
    groups, how = nx.connected_components(graph), ""
    if directed or link_data:
        channels, graph.graph["warnings"] = read_channels(name, listing, directed, link_data, notes)
        graph.graph["channels"] = channels
        if channels and len(channels) < 2 * graph.number_of_edges():
            numbers = {id_: number for number, (id_, _) in enumerate(listing.nodes)}
            arcs = nx.DiGraph([(numbers[one], numbers[other]) for one, other in channels])
            arcs.add_nodes_from(graph)
            groups, how = nx.strongly_connected_components(arcs), " along its directions"
    parts = sorted(groups, key=lambda part: (-len(part), min(part)))
    if len(parts) > 1 and not largest_part:
        sizes = some([str(len(part)) for part in parts], 10)
        graph.graph["disconnected"] = (
            f"{name} is disconnected{how}: its parts have {sizes} nodes. --largest-part keeps the largest"
        )
    elif len(parts) > 1:
        notes.append(
            f"{name}: kept the largest of {len(parts)} parts, {len(parts[0])} of {len(graph)} nodes."
        )
        graph.remove_nodes_from(set(graph) - parts[0])
        graph = nx.convert_node_labels_to_integers(graph)
    size = f"{name}: read {count(len(graph), 'node')} and {count(graph.number_of_edges(), 'edge')}."
    return graph, [size, *listing.notes, *notes]


def read_topology(
    source: Any, options: ReadOptions, *, directed: bool, link_data: bool, largest_part: bool
) -> MeasuredNetwork:
    """The network that a run plays on."""
    graph, notes = read_graph(source, largest_part, directed, link_data)
    nodes = [graph.nodes[node]["names"] for node in graph]
    numbers = {names[-1]: number for number, names in enumerate(nodes)}
    arcs = {
        (numbers[one], numbers[other]): Arc(own.loss, own.latency, own.bandwidth, own.delay)
        for (one, other), own in graph.graph.get("channels", {}).items()
        if one in numbers and other in numbers
    } or dict.fromkeys(graph.to_directed().edges, Arc())
    name = Path(source).name if is_path(source) else "topology"
    return MeasuredNetwork(name, nodes, arcs, notes=notes, warnings=graph.graph.get("warnings", []))


def _from_file(source: Any, notes: list[str]) -> tuple[str, Listing]:
    file = open_file(source)
    name = file.name
    if len(file.data) > MAX_GRAPH_BYTES:
        raise InputError(f"{name} is past the limit of {MAX_GRAPH_BYTES // 2**20} MiB for a graph.")
    if is_workbook(file.data):
        return name, parse_rows(name, file.suffix, sheet_grid(name, file.data, None, END_NAMES, [])())
    declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?i:((?:iso-8859|windows)-\d+|shift_jis|gbk))", file.data)
    try:
        data = to_utf8(file, declared[1].decode() if declared else None, notes)
    except LookupError:
        raise InputError(f"{name}, line 1: the XML declares an unknown encoding.") from None
    if data.lstrip().startswith(b"<"):
        return name, parse_graphml(name, data.decode())
    if is_json(data):
        return name, parse_node_link(name, data.decode())
    if file.suffix == ".gml" or re.search(rb"(?im)^[ \t]*graph\s*\[", data[:10_000]):
        return name, parse_gml(name, data.decode())
    if re.match(rb"(?i)\s*(\*vertices|\*network|%%matrixmarket|(strict )?(di)?graph\b[^\n]*\{)", data[:200]):
        raise InputError(f"{name}: Pajek, Matrix Market and DOT are not read. Save it as GraphML or GML.")
    # Comments and attribute dicts hold commas, which would be taken for the separator.
    bare = re.sub(rb"(?m)^[#%][^\r\n]*|[ \t]\{[^\r\n]*\}(?=[ \t]*\r?$)", b"", data)
    bare = re.sub(rb"(?m)^([^\s,;]+) +(?:--|<?->) +(?=[^\s,;>-])", rb"\1 ", bare)
    listing = parse_rows(name, file.suffix, text_grid(name, bare, END_NAMES)[0]())
    if bare != data:
        lines = data.splitlines()
        for number, attributes in zip(listing.lines, listing.edge_data, strict=True):
            line = b"".join(lines[number - 1 : number]).decode()
            attributes.update(_ATTRIBUTE.findall(line))
            if re.match(r"\S+ +(--|<->) ", line):
                attributes["directed"] = "false"
    return name, listing


def _is_edge_list(source: Any) -> bool:
    return isinstance(source, list) and all(isinstance(edge, tuple) and len(edge) == 2 for edge in source)


def _from_memory(source: Any) -> Listing:
    if isinstance(source, nx.Graph):
        # Nodes such as 1 and "1" are distinct, but spelt alike.
        ids = {node: str(node) for node in source}
        if len(set(ids.values())) < len(ids):
            ids = {node: repr(node) for node in source}
        nodes = [(ids[node], label_of(attributes)) for node, attributes in source.nodes(data=True)]
        listing = Listing(
            nodes, [(ids[one], ids[other]) for one, other in source.edges()], source.is_directed()
        )
        listing.node_data = [attributes for _, attributes in source.nodes(data=True)]
        listing.edge_data = [attributes for _, _, attributes in source.edges(data=True)]
        return listing
    if _is_edge_list(source):
        arcs = _from_memory(nx.MultiDiGraph(source)).edges
        return replace(_from_memory(nx.MultiGraph(source)), directed=None, arcs=arcs)
    try:
        matrix = np.asarray(source.toarray() if hasattr(source, "toarray") else source, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "topology: expected a path, a NetworkX graph or a square matrix of numbers."
        ) from None
    labels = (
        [str(label) for label in source.columns] if hasattr(source, "iloc") and matrix.ndim == 2 else None
    )
    return matrix_listing("topology", matrix, labels)


def _simple_graph(name: str, listing: Listing, notes: list[str], each_way: bool) -> nx.Graph:
    """With `each_way`, an edge and its reverse are not reported as parallel."""
    if not listing.nodes:
        raise InputError(f"{name} has no nodes.")
    if len(listing.nodes) > MAX_NODES:
        raise InputError(f"{name} has more than the limit of {MAX_NODES:,} nodes.")
    graph = nx.Graph()
    numbers: dict[str, int] = {}
    for number, (id_, label) in enumerate(listing.nodes):
        if numbers.setdefault(id_, number) != number:
            raise InputError(f"{name}: nodes {numbers[id_] + 1} and {number + 1} have the same id, {id_!r}.")
        graph.add_node(number, names=tuple(dict.fromkeys(filter(None, (label, id_)))))
    notes += lookalikes(name, "node", numbers)
    loops = 0
    for number, edge in enumerate(listing.edges, 1):
        if unknown := [end for end in edge if end not in numbers]:
            raise InputError(f"{name}, edge {number}: no node has the id {unknown[0]!r}.")
        if edge[0] == edge[1]:
            loops += 1
        else:
            graph.add_edge(numbers[edge[0]], numbers[edge[1]])
    kept = sum(one != other for one, other in set(listing.edges)) if each_way else graph.number_of_edges()
    parallel = len(listing.edges) - loops - kept
    if loops or parallel:
        notes.append(f"{name}: dropped {count(parallel, 'parallel edge')} and {count(loops, 'self-loop')}.")
    return graph
