"""Networks that are Python objects: NetworkX graphs, lists of pairs, data frames of links and matrices."""

import math
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from ....protocol.errors import InputError
from ..cells.options import ReadOptions
from ..formats.data_frames import memory_table
from .edge_lists import table_listing
from .headers import end_columns
from .listing import Listing, graph_listing
from .matrices import cells_role, dense_matrix
from .measured import Arc, History, MeasuredNetwork
from .traces import UNSTATED

NAME = "topology"


def memory_listing(source: Any, options: ReadOptions) -> Listing:
    if isinstance(source, nx.Graph):
        return _graph(source, list(source.edges(data=True)), not source.is_directed())
    if isinstance(source, list) and all(isinstance(edge, tuple) and len(edge) == 2 for edge in source):
        return _graph(nx.MultiGraph(source), [(*edge, {}) for edge in source], None)
    role = cells_role(options)
    headers = [str(h) for h in getattr(source, "column_names", getattr(source, "columns", ()))]
    if isinstance(source, dict) or (not role and (options.columns or _names_ends(source, headers))):
        return table_listing(memory_table(NAME, source), options)
    try:
        matrix = np.asarray(getattr(source, "toarray", lambda: source)(), dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{NAME}: expected a path, a NetworkX graph, a square matrix of numbers, or a data frame with "
            "the columns source and target."
        ) from None
    return dense_matrix(NAME, matrix, headers or None, role)


def _names_ends(source: Any, headers: list[str]) -> bool:
    labelled_matrix = headers[:50] == list(map(str, source.index[:50])) if hasattr(source, "iloc") else False
    return not labelled_matrix and end_columns(headers, []) is not None


def _graph(graph: nx.Graph, edges: list[Any], two_way: bool | None) -> Listing:
    ids = {node: str(node) for node in graph}
    if len(set(ids.values())) < len(ids):  # such as 1 and "1"
        ids = {node: repr(node) for node in graph}
    nodes = [(ids[node], data) for node, data in graph.nodes(data=True)]
    histories = any(isinstance(data.get("history"), History) for _, _, data in edges)
    skipped = ("history", "up") if histories else ()
    edges = [(ids[a], ids[b], {k: v for k, v in data.items() if k not in skipped}) for a, b, data in edges]
    listing = graph_listing(NAME, nodes, edges, two_way)
    listing.measured = histories or graph.graph.get("measured") is True
    return listing


def restore_histories(network: MeasuredNetwork, graph: nx.Graph) -> None:
    """Gives arcs the histories that `read_network` left on them. An edited mean then holds at all times."""
    numbers = {node: number for number, node in enumerate(graph)}
    edges = graph.to_directed(as_view=True).edges(data=True)
    timed = {(numbers[a], numbers[b]): d for a, b, d in edges if isinstance(d.get("history"), History)}
    for pair, data in timed.items():
        if pair not in network.arcs:
            continue
        arc, history = network.arcs[pair], data["history"]
        network.seconds = graph.graph.get("seconds", math.nan)
        if not history.times[-1] < network.seconds < math.inf:
            raise InputError(f'{NAME}: graph.graph["seconds"] must say how long its histories last.')
        network.arcs[pair] = _with_history(arc, history, network.seconds)
        if not math.isclose(data.get("up", share := network.arcs[pair].up or 0), share, abs_tol=1e-9):
            raise InputError(
                f"{NAME}, edge {network.nodes[pair[0]][0]}–{network.nodes[pair[1]][0]}: up is {data['up']}, "
                f"but its history is up for {share:.3g} of the time. Change the history, and delete up."
            )
        if not share:
            del network.arcs[pair]


def _with_history(arc: Arc, history: History, seconds: float) -> Arc:
    """The arc with its history. A value of the arc that differs from the history's mean replaces it."""
    lengths = np.diff(history.times, append=seconds)[history.up]
    for quantity, unstated in UNSTATED.items() if len(lengths) else ():
        stated, own = getattr(arc, quantity), getattr(history, quantity)
        mean = float(np.average(own[history.up], weights=lengths))
        if stated is None and mean != unstated:
            arc = replace(arc, **{quantity: mean})
        elif stated is not None and not math.isclose(stated, mean, rel_tol=1e-9, abs_tol=1e-9):
            history = history._replace(**{quantity: np.full(len(own), stated)})
    return replace(arc, up=round(min(float(lengths.sum()) / seconds, 1), 12), history=history)
