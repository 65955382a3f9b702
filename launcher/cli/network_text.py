"""What `pipage network` prints."""

import math
import statistics
from collections.abc import Callable

import networkx as nx

from ...protocol.words import counted
from ...report.network import shown_names
from ...report.wording import listed, number, share, shortened
from ...scenarios.network.diameter import diameter_of
from ...scenarios.network.graph import Graph
from .display import aligned

_MOST_ROWS = 20
_MOST_SEARCHED = 5_000_000
"""Nodes times links. Beyond this, finding the exact diameter could take minutes."""
_MEASURES: dict[str, Callable[[float], str]] = {
    "loss": share,
    "latency": lambda value: f"{number(value)} ms",
    "bandwidth": lambda value: f"{number(value)} kbit/s" if math.isfinite(value) else "unlimited",
    "delay": lambda value: counted(round(value), "step"),
    "up": share,
}
"""The measures that one direction of a link may have, and how each is written."""


def describe_network(graph: nx.DiGraph, every_link: bool) -> list[str]:
    """The reader's notes, the network's shape, the range of each measure, and a table of the links."""
    facts = _shape(graph)
    measures = []
    for measure, written in _MEASURES.items():
        if values := [value for *_, value in graph.edges(data=measure) if value is not None]:
            measures.append(measure)
            low, middle, high = (written(pick(values)) for pick in (min, statistics.median, max))
            text = low if low == high else f"{low} to {high}, median {middle}"
            if len(values) < len(graph.edges):
                text += f" (given for {len(values):,} of {len(graph.edges):,} directions)"
            facts.append([measure, text])
    if math.isfinite(seconds := graph.graph.get("seconds", math.inf)):
        facts.append(["time span", _duration(seconds)])
    lines = [*graph.graph["notes"], ""] if graph.graph["notes"] else []
    lines += [f"{graph.graph['name']}:", *(f"  {line}" for line in aligned(facts))]
    return [*lines, "", *_table(graph, measures, every_link)]


def _shape(graph: nx.DiGraph) -> list[list[str]]:
    plain = nx.Graph(graph.edges)
    plain.add_nodes_from(graph)
    links = plain.number_of_edges()
    one_way = 2 * links - graph.number_of_edges()
    pieces = sorted(nx.connected_components(plain), key=len, reverse=True)
    count, diameter = f"{len(pieces):,}", _diameter(nx.Graph(plain.subgraph(pieces[0])))
    if len(pieces) > 1:
        count += f", of {listed([f'{len(piece):,}' for piece in pieces])} nodes"
        diameter += ", in the largest piece"
    if one_way:
        diameter += ", ignoring directions"
    return [
        ["nodes", f"{len(graph):,}"],
        ["links", f"{links:,}, " + (f"of which {one_way:,} one-way" if one_way else "none one-way")],
        ["pieces", count],
        ["diameter", diameter],
    ]


def _diameter(piece: nx.Graph) -> str:
    if len(piece) * piece.number_of_edges() > _MOST_SEARCHED:
        return f"at least {counted(nx.approximation.diameter(piece, seed=0), 'hop')}"
    return counted(diameter_of(Graph.from_networkx(nx.convert_node_labels_to_integers(piece))), "hop")


def _table(graph: nx.DiGraph, measures: list[str], every_link: bool) -> list[str]:
    """A row for each link, or for each of its directions if they differ."""
    names, order = shown_names(graph), {node: n for n, node in enumerate(graph)}
    arcs = []
    for one, other, data in graph.edges(data=True):
        back = graph.get_edge_data(other, one)
        both_ways = back is not None and all(back.get(measure) == data.get(measure) for measure in measures)
        if not both_ways or order[one] < order[other]:
            arcs.append((one, "<->" if both_ways else "->", other, data))
    shown = arcs if every_link else arcs[:_MOST_ROWS]
    rows = [
        [shortened(names[one], 60), arrow, shortened(names[other], 60)]
        + [_MEASURES[measure](data[measure]) if measure in data else "-" for measure in measures]
        for one, arrow, other, data in shown
    ]
    lines = aligned([["from", "", "to", *measures], *rows])
    if len(shown) < len(arcs):
        lines.append(f"and {len(arcs) - len(shown):,} more, which --all lists")
    return lines


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{number(seconds)} s ({number(seconds / size, 3)} {unit})"
    return f"{number(seconds)} s"
