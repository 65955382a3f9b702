"""Reads a network from a file or a Python object. A file's content decides its layout."""

import re
from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np

from ....protocol.errors import InputError
from ....protocol.words import counted, some
from ..cells.options import LINK_ROLES, ReadOptions
from ..cells.source_table import DOUBT, lookalikes
from ..formats.data_frames import parquet_table
from ..formats.decoding import File, open_file, to_utf8
from ..formats.json_records import is_json
from ..formats.sources import is_path
from ..formats.workbooks import is_workbook, sheet_grid
from .arcs import read_arcs
from .contact_plans import read_contact_plan
from .dot import read_dot
from .edge_lists import table_listing
from .gml import read_gml
from .headers import END_NAMES, FLAG, VALUE_ROLES
from .in_memory import memory_listing, restore_histories
from .listing import Listing, label_of
from .matrices import CELLS, cells_role, read_matrix_market
from .measured import MeasuredNetwork
from .node_link import read_node_link
from .pajek import read_pajek
from .positions import node_positions
from .seats import seat_nodes
from .text_tables import K7_START, read_k7, read_sheet, read_text_table
from .xml_graphs import read_xml

MAX_DOCUMENT_BYTES = 2**28
"""For the layouts that are not tables, which take many times their size in memory."""
_DOT = re.compile(
    rb'(?is)(?:\s|(?://|#)[^\n]*|/\*.*?\*/)*+(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[^\s{]*)\s*\{'
)
_PAJEK = re.compile(rb"(?im)^[ \t]*\*vertices[ \t]+\d")
_GML = re.compile(rb"(?im)^[ \t]*graph\s*\[")
_CONTACT_PLAN = re.compile(rb"(?im)^[ \t]*a[ \t]+contact[ \t]+[-+\d]\S*[ \t]+\S")


def read_topology(
    source: Any,
    options: ReadOptions,
    *,
    directed: bool,
    link_data: bool,
    largest_part: bool,
    everything: bool = False,
) -> MeasuredNetwork:
    """The network that a run plays on.

    Edges go both ways unless `directed`, and have no values unless `link_data`. A file of measurements
    needs neither flag. With `everything` no file does, and the network has all the directions and values that
    the file states.
    """
    check_roles(options.columns)
    if (role := cells_role(options)) and (role not in VALUE_ROLES or len(options.columns) > 1):
        raise InputError(f"{FLAG}: a matrix's {CELLS} have one role, which is one of {some(VALUE_ROLES)}.")
    listing = _file_listing(source, options) if is_path(source) else memory_listing(source, options)
    relays = seat_nodes(listing, options)
    listing.positions = node_positions(listing)
    arcs, seconds = read_arcs(listing, options, directed=directed, link_data=link_data, everything=everything)
    names = ((label_of(data), id_) for id_, data in listing.nodes)
    nodes = [tuple(dict.fromkeys(filter(None, pair))) or ("",) for pair in names]
    network = MeasuredNetwork(listing.name, nodes, arcs, seconds)
    network.positions, network.relays = listing.positions, relays
    if isinstance(source, nx.Graph):
        restore_histories(network, source)
    if largest_part:
        _keep_largest_part(network, listing)
    for note in listing.notes + lookalikes(listing.name, "node", (n[-1] for n in network.nodes)):
        (network.warnings if note.startswith(DOUBT) else network.notes).append(note.removeprefix(DOUBT))
    network.notes = list(dict.fromkeys([_summary(network, listing), *network.notes]))
    return network


def parts(network: MeasuredNetwork) -> list[list[int]]:
    """The groups of nodes that can all reach each other along the arcs, the largest first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size, ends = len(network.nodes), np.array(list(network.arcs), np.int32).reshape(-1, 2)
    matrix = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size))
    groups: dict[int, list[int]] = {}
    for node, part in enumerate(connected_components(matrix, connection="strong")[1].tolist()):
        groups.setdefault(part, []).append(node)
    return sorted(groups.values(), key=len, reverse=True)


def check_roles(roles: Iterable[str]) -> None:
    if unknown := [role for role in roles if role not in LINK_ROLES]:
        raise InputError(f"{FLAG} has no role {unknown[0]!r}. Its roles are {', '.join(LINK_ROLES)}.")


def _file_listing(source: Any, options: ReadOptions) -> Listing:
    file = open_file(source, options.sheet)
    if file.data.startswith(b"PAR1"):
        listing = table_listing(parquet_table(file.name, file.data), options)
    elif is_workbook(file.data):
        listing = read_sheet(file.name, sheet_grid(file, options.sheet, END_NAMES), options)
    else:
        listing = _text_listing(file, to_utf8(file, options.encoding), options)
    listing.notes += file.notes
    return listing


def _text_listing(file: File, data: bytes, options: ReadOptions) -> Listing:
    name, head = file.name, data[:100_000].replace(b"\r", b"\n")
    if re.match(rb"(?i)\s*%+matrixmarket", head):
        return read_matrix_market(name, data, cells_role(options))
    if k7 := K7_START.match(head):
        return read_k7(name, data, k7, options)
    documents = (
        (head.lstrip().startswith(b"<"), read_xml),
        (is_json(head), read_node_link),
        (_DOT.match(head), read_dot),
        (file.suffix == ".gml" or _GML.search(head[:10_000]), read_gml),
        (_PAJEK.search(head), read_pajek),
        (_CONTACT_PLAN.search(head), read_contact_plan),
    )
    if not (reader := next((reader for fits, reader in documents if fits), None)):
        return read_text_table(name, file.suffix, data, options)
    if len(data) > MAX_DOCUMENT_BYTES:
        raise InputError(f"{name} is past the limit of {MAX_DOCUMENT_BYTES // 2**20} MiB for its layout.")
    return reader(name, data.decode())


def _keep_largest_part(network: MeasuredNetwork, listing: Listing) -> None:
    largest, *others = parts(network)
    if not others:
        return
    listing.note(
        f"kept the largest of {len(others) + 1} parts, {len(largest)} of {len(listing.nodes)} nodes."
    )
    new = {node: number for number, node in enumerate(largest)}
    network.nodes = [network.nodes[node] for node in largest]
    network.arcs = {(new[a], new[b]): arc for (a, b), arc in network.arcs.items() if a in new and b in new}
    network.positions = {new[node]: place for node, place in network.positions.items() if node in new}


def _summary(network: MeasuredNetwork, listing: Listing) -> str:
    one_way = sum((b, a) not in network.arcs for a, b in network.arcs)
    edges = counted((len(network.arcs) + one_way) // 2, "edge")
    text = f"{network.name}: read {counted(len(network.nodes), 'node')} and {edges}"
    text += f", {one_way:,} of them one-way" if one_way else ""
    text += f", which change over {network.seconds:,.10g} s." if network.seconds < np.inf else "."
    if listing.is_table and listing.used != {"source": [0], "target": [1]}:
        label = listing.table.label
        text += f" Columns: {', '.join(f'{role} = {label(own[0])}' for role, own in listing.used.items())}."
    return text
