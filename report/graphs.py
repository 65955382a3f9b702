"""The communication graph, and the faults on it."""

import math
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from ..protocol.arrays import Floats
from .canvas import WIDTH
from .colours import GREY, INK
from .document import Chart, Section, Table
from .wording import counted, number, shortened

_FAULTS = {
    "loss": "Step messages lost at random",
    "burst": "Step messages lost in bursts",
    "one_way": "Step messages lost to one-way failures",
    "partition": "Step messages lost to the partition",
    "silence": "Step messages lost to a silent agent",
    "delayed": "Step messages delayed",
    "rewired": "Links that an agent gained by rewiring",
    "silent_rounds": "Rounds in which an agent was silent",
}
_FEW = 8
_MOST_NAMED = 16
_MOST_LINKS = 3000
_MOST_SPRUNG = 300


def network_section(graphs: list[Chart], summaries: list[dict[str, Any]]) -> Section:
    totals = {text: sum(one["faults"].get(kind, 0) for one in summaries) for kind, text in _FAULTS.items()}
    faults = [(text, number(count)) for text, count in totals.items() if count]
    table = Table(("Injected fault", "Count" if len(summaries) == 1 else "Count over all trials"), faults)
    return Section("Network", [] if faults else ["No faults were injected."], graphs, [table])


def graph_chart(name: str, title: str, setup: dict[str, Any], diameter: int | None) -> Chart:
    agents, links = setup["agents"], np.array(setup["edges"], int).reshape(-1, 2)
    caption = f"{counted(len(agents), 'agent')}, {counted(len(links), 'link')}, diameter {diameter}."
    if len(links) > _MOST_LINKS:
        links = np.random.default_rng(0).choice(links, _MOST_LINKS, replace=False)
        caption += f" A sample of {_MOST_LINKS:,} links is drawn."
    circle = np.bincount(links.ravel()).max(initial=0) <= 2 or not _FEW < len(agents) <= _MOST_SPRUNG
    circle |= len(links) > len(agents) ** 2 / 4
    places = _layout(len(agents), links, bool(circle))
    figure = Figure((WIDTH, 2.8), dpi=72)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-2.2, 2.2), ylim=(-1.4, 1.4))
    axes.set_axis_off()
    # One path with gaps is far cheaper to write than a path for each link.
    strokes = np.concatenate([places[links], np.full((len(links), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*strokes.T, color=GREY, linewidth=min(1.2, 8 / math.sqrt(len(links) + 1)))
    axes.plot(*places.T, "o", color=INK, markersize=min(9, 36 / math.sqrt(len(agents))))
    for agent, place in zip(agents, places, strict=True) if circle and len(agents) <= _MOST_NAMED else ():
        outward = place if len(agents) > 1 else np.array([0, 1])
        side = "left" if outward[0] > 0.3 else "right" if outward[0] < -0.3 else "center"
        x, y = place + 0.17 * outward
        axes.text(x, y, shortened(agent, 13), ha=side, va="center")
    return Chart(name, title, caption, figure)


def _layout(agents: int, links: Any, circle: bool) -> Floats:
    """A circle leaves room for names, and suits rings and dense graphs. Springs show the shape of others."""
    graph = nx.empty_graph(agents)
    graph.add_edges_from(links.tolist())
    if circle:
        places = nx.circular_layout(nx.empty_graph(list(nx.dfs_preorder_nodes(graph))))
    else:
        rng = np.random.default_rng(0)
        start = {agent: place + rng.normal(0, 0.01, 2) for agent, place in nx.spectral_layout(graph).items()}
        places = nx.spring_layout(graph, pos=start, seed=0)
    found = np.array([places[agent] for agent in range(agents)], float)
    return found if circle else ((found - found.min(axis=0)) / np.ptp(found, axis=0) - 0.5) * (3.4, 2.4)
