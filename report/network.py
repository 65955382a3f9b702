"""What there is to draw of a network, gathered from a run or from a network file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np

from ..protocol.arrays import Floats, Ints
from ..rundir.folders import Row, RunFolder
from .projections import centres, projection_for


@dataclass(frozen=True)
class DrawnNetwork:
    """Nodes, numbered with the relays last, and arcs. An arc is one direction of a link."""

    names: Sequence[str]
    relays: int
    positions: Floats
    """Each node's true place on a plane, or NaN."""
    air: Floats
    """Each node's share of the time on a shared channel. All are 0 if there is no such channel."""
    arcs: Ints
    """A row of sender and receiver for each arc, in ascending order. The other arrays follow these rows."""
    loss: Floats
    """The share of messages lost, or NaN if it is unknown."""
    sample: Floats
    """The number of messages from which the loss was measured. It is 0 where the loss is a file's."""
    load: Floats
    """The bytes that were sent."""
    changing: bool = False
    """Whether links came into being during the run, as they do between agents that move."""

    def opposites(self) -> Ints:
        """For each arc, the row of the arc that runs the other way, or -1."""
        keys, wanted = self.arcs @ (len(self.names), 1), self.arcs @ (1, len(self.names))
        rows = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[rows] == wanted, rows, -1)

    def links(self) -> Ints:
        """The row of one arc of each link."""
        return np.flatnonzero(self.opposites() < np.arange(len(self.arcs)))


def network_in(run: RunFolder) -> DrawnNetwork:
    return network_of_run(run.record(), run.traffic(), run.airtime())


def network_of_run(setup: Row, traffic: Sequence[Row] = (), airtime: Sequence[Row] = ()) -> DrawnNetwork:
    """A run's physical links, with what was measured on them.

    A message that relays pass on loads each link on its way. Nobody recorded on which of those it was lost,
    so they keep the loss that the network file gives.
    """
    relays = setup["network"]["relays"] if "network" in setup else []
    names = [*setup["agents"], *relays]
    stated, stated_loss = _stated_arcs(setup)
    hops = _hops(traffic, names)
    # Each arc gets one number as its key, so that arcs can be matched in bulk.
    stated_keys, hop_keys = stated @ (len(names), 1), hops[:, :2] @ (len(names), 1)
    if "network" in setup:  # sending up a one-way link, where nothing arrives, makes no arc
        real = np.isin(hop_keys, stated_keys) | (hops[:, 4] > 0)
        hops, hop_keys = hops[real], hop_keys[real]
    keys = np.union1d(stated_keys, hop_keys)
    sizes, messages, delivered, direct = hops[:, 2:].T
    load, sample, arrived = (
        np.bincount(np.searchsorted(keys, hop_keys), counts, len(keys)).astype(float)
        for counts in (sizes, messages * direct, delivered * direct)
    )
    loss = np.full(len(keys), np.nan)
    loss[np.searchsorted(keys, stated_keys)] = stated_loss
    shares = {row["radio"]: row["share"] for row in airtime}
    return DrawnNetwork(
        names=names,
        relays=len(relays),
        positions=_centres_of_sites(setup, len(names)),
        air=np.array([shares.get(name, 0) for name in names], float),
        arcs=np.column_stack(np.divmod(keys, len(names))),
        loss=np.where(sample > 0, 1 - arrived / sample.clip(1), loss).clip(0, 1),
        sample=sample,
        load=load,
        changing=len(keys) > len(stated_keys),
    )


def network_of_file(graph: nx.DiGraph) -> DrawnNetwork:
    """The network of a graph from `read_network`. A link loses every message while it is down."""
    numbers = {node: number for number, node in enumerate(graph)}
    losses = {
        (numbers[one], numbers[other]): 1 - (1 - data.get("loss", 0)) * data.get("up", 1)
        if data.keys() & {"loss", "up"}
        else np.nan
        for one, other, data in graph.edges(data=True)
    }
    arcs = sorted(losses)
    positions = np.array([data.get("pos", (np.nan, np.nan)) for _, data in graph.nodes(data=True)], float)
    if (placed := np.isfinite(positions).all(axis=1)).any():
        geographic = set(nx.get_node_attributes(graph, "surface").values()) == {"earth"}
        positions[placed] = projection_for(positions[placed], geographic).flat(positions[placed])
    return DrawnNetwork(
        names=list(shown_names(graph).values()),
        relays=0,
        positions=positions,
        air=np.zeros(len(graph)),
        arcs=np.array(arcs, int).reshape(-1, 2),
        loss=np.array([losses[arc] for arc in arcs], float),
        sample=np.zeros(len(arcs)),
        load=np.zeros(len(arcs)),
    )


def shown_names(graph: nx.DiGraph) -> dict[str, str]:
    """Each node's label, with its id too where several nodes share the label."""
    labels = {node: data.get("label") or node for node, data in graph.nodes(data=True)}
    uses = Counter(labels.values())
    return {node: label if uses[label] == 1 else f"{label} ({node})" for node, label in labels.items()}


def _stated_arcs(setup: Row) -> tuple[Ints, Floats]:
    """The arcs with which a run began, and the loss that a network file gave each, or NaN."""
    if "network" in setup:
        rows = np.array(setup["network"]["arcs"], float).reshape(-1, 3)
        return rows[:, :2].astype(int), rows[:, 2]
    edges = np.array(setup["edges"], int).reshape(-1, 2)
    return np.vstack([edges, edges[:, ::-1]]), np.full(2 * len(edges), np.nan)


def _hops(traffic: Sequence[Row], names: Sequence[str]) -> Ints:
    """A row for each hop of each route: from, to, bytes, messages, delivered, and 1 if it is direct."""
    numbers = {name: number for number, name in enumerate(names)}
    hops = [
        (numbers[one], numbers[other], row["bytes"], row["messages"], row["delivered"], not row["via"])
        for row in traffic
        for one, other in pairwise([row["sender"], *row["via"], row["receiver"]])
    ]
    return np.array(hops, int).reshape(-1, 6)


def _centres_of_sites(setup: Row, nodes: int) -> Floats:
    """An agent's position is the centre of its sites. A relay has none."""
    if not setup["positions"] or len(setup["positions"][0]) != 2:
        return np.full((nodes, 2), np.nan)
    sites = np.array(setup["positions"], float)
    return centres(projection_for(sites, setup["geographic"]).flat(sites), setup["owners"], nodes)
