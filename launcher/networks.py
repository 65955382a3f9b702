"""A network file as a NetworkX graph, to look at or to edit before a run."""

import math
import os
from collections.abc import Mapping
from typing import Literal

import networkx as nx

from ..protocol import checks
from ..protocol.errors import InputError
from ..protocol.logs import warn
from ..protocol.words import some
from ..scenarios.readers.cells.options import ReadOptions
from ..scenarios.readers.graphs.graph_sources import check_roles, parts, read_topology


def read_network(
    path: str | os.PathLike[str],
    link_columns: str | Mapping[str, str | int] | None = None,
    *,
    directed: bool = False,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    sheet: str | None = None,
) -> nx.DiGraph:
    """Reads a network file, with all the directions and link data that it states.

    Args:
        path: The file, in any layout that `topology` takes.
        link_columns: The roles of its columns, as `"source=1,target=2,delivery=3"` or as a mapping.
        directed: Reads each edge as one-way in a file that doesn't say, such as a plain edge list.
        encoding: The text encoding, where it can't be detected.
        decimal: The decimal mark, for numbers such as 1,234.
        date_order: Whether the day or the month is first, for dates such as 01/02/2024.
        sheet: The sheet of a workbook, or the file in an archive.

    Returns:
        A graph with an arc for each direction that can ever deliver, which `run` takes as its `topology`.
            An arc has those of `loss`, `latency` (ms), `bandwidth` (kbit/s), `delay` (steps), `up` (the share
            of the time) and `history` that the file gives. Nodes are keyed by their ids as text, and have a
            `label`, and where the file places them a `pos` and its `surface`. `graph.graph` has `name`,
            `notes`, `warnings`, and a trace's `seconds`.

    Raises:
        InputError: The file is not a network, or could be read in more than one way.
    """
    try:
        columns = {} if link_columns is None else checks.columns(link_columns)
    except ValueError as error:
        raise InputError(f"link_columns {error}, not {link_columns!r}.") from None
    check_roles(columns)
    options = ReadOptions(columns, encoding, date_order, decimal, sheet)
    network = read_topology(
        path, options, directed=directed, link_data=False, largest_part=False, everything=True
    )
    if len(pieces := parts(network)) > 1:
        network.warnings.append(
            f"{network.name} is in {len(pieces):,} parts that can't all reach each other, of "
            f"{some([str(len(part)) for part in pieces], 10)} nodes. "
            "In a run, --largest-part keeps the largest."
        )
    warn(*network.warnings)

    graph = nx.DiGraph(name=network.name, notes=network.notes, warnings=network.warnings, measured=True)
    if network.seconds < math.inf:
        graph.graph["seconds"] = network.seconds
    ids = [names[-1] for names in network.nodes]
    graph.add_nodes_from((names[-1], {"label": names[0]}) for names in network.nodes)
    for node, (x, y, surface) in network.positions.items():
        graph.add_node(ids[node], pos=(x, y), surface=surface)
    graph.add_edges_from(
        (ids[one], ids[other], {key: value for key, value in vars(arc).items() if value is not None})
        for (one, other), arc in network.arcs.items()
    )
    return graph
