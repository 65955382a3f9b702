"""The communication graph, and the faults on it."""

import math
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from ..protocol.arrays import Floats
from .canvas import WIDTH
from .colours import DOUBT, GREY, HARM, INK, PALE
from .document import Chart, Section, Table
from .wording import counted, number, shortened

_FAULTS = {
    "loss": "Messages lost at random",
    "burst": "Messages lost in bursts",
    "one_way": "Messages lost to one-way failures",
    "partition": "Messages lost to the partition",
    "silence": "Messages lost to a silent agent",
    "cut": "Messages lost to a cut link",
    "replaced": "Messages replaced by newer ones on a busy link",
    "expired": "Messages that came after their block had ended",
    "crash": "Messages lost to a crashed agent",
    "overflow": "Messages dropped by a full queue",
    "out_of_range": "Messages sent to an agent out of range",
    "delayed": "Messages delayed",
    "rewired": "Links that an agent gained by rewiring",
    "silent_rounds": "Rounds in which an agent was silent",
}
_FEW = 8
_MOST_NAMED = 16
_MOST_MARKS_NAMED = 3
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
    caption += f" A sample of {_MOST_LINKS:,} links is drawn." * (len(links) > _MOST_LINKS)
    return Chart(name, title, caption, _drawn(setup)[0])


def marked_graph(setup: dict[str, Any], harms: Sequence[tuple[list[str], float, bool]]) -> Figure:
    """Each harm is a link's two agents or one alone, what its loss costs, and whether that is sure."""
    figure, places, named = _drawn(setup, PALE)
    axes, worst = figure.axes[0], max((cost for _, cost, _ in harms), default=0)
    spots = dict(zip(setup["agents"], places, strict=True))
    for ends, cost, sure in reversed(harms):
        style: dict[str, Any] = {"color": HARM if sure else DOUBT, "zorder": 1.5 + (len(ends) == 1)}
        style |= {"marker": "o", "markersize": 6 + 9 * cost / worst} if len(ends) == 1 else {}
        axes.plot(*np.array([spots[end] for end in ends]).T, linewidth=1.5 + 4.5 * cost / worst, **style)
    worst_few = [ends for ends, _, _ in harms[:_MOST_MARKS_NAMED]]
    for ends in () if named else [[agent] for agent in spots] if len(spots) <= _MOST_NAMED else worst_few:
        middle = np.mean([spots[end] for end in ends], axis=0)
        label = "–".join(shortened(end, 13) for end in ends)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}
        axes.annotate(
            label, tuple(middle), (0, 7), textcoords="offset points", ha="center", size=7.5, bbox=box
        )
    return figure


def _drawn(setup: dict[str, Any], colour: str = GREY) -> tuple[Figure, Floats, bool]:
    """The figure, where each agent is in it, and whether they are all named."""
    agents, links = setup["agents"], np.array(setup["edges"], int).reshape(-1, 2)
    if len(links) > _MOST_LINKS:
        links = np.random.default_rng(0).choice(links, _MOST_LINKS, replace=False)
    places = _true_places(setup, links)
    circle = np.bincount(links.ravel()).max(initial=0) <= 2 or not _FEW < len(agents) <= _MOST_SPRUNG
    circle = places is None and bool(circle or len(links) > len(agents) ** 2 / 4)
    places = _layout(len(agents), links, circle) if places is None else places
    named = circle and len(agents) <= _MOST_NAMED
    figure = Figure((WIDTH, 2.8), dpi=72)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-2.2, 2.2), ylim=(-1.4, 1.4))
    axes.set_axis_off()
    # One path with gaps is far cheaper to write than a path for each link.
    strokes = np.concatenate([places[links], np.full((len(links), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*strokes.T, color=colour, linewidth=min(1.2, 8 / math.sqrt(len(links) + 1)), zorder=1)
    crowded, size = len(agents) > _MOST_LINKS, min(9, 36 / math.sqrt(len(agents)))
    axes.plot(*places.T, "o", color=INK, markersize=size, mew=0 if crowded else 1, rasterized=crowded)
    for agent, place in zip(agents, places, strict=True) if named else ():
        outward = place if len(agents) > 1 else np.array([0, 1])
        side = "left" if outward[0] > 0.3 else "right" if outward[0] < -0.3 else "center"
        x, y = place + 0.17 * outward
        axes.text(x, y, shortened(agent, 13), ha=side, va="center")
    return figure, places, named


def _true_places(setup: dict[str, Any], links: Any) -> Floats | None:
    """Each agent at the centre of its sites, if the links join near agents, as a radio's do."""
    if not setup["positions"] or setup["geographic"] or len(setup["agents"]) <= _FEW or not len(links):
        return None
    owners, positions = np.array(setup["owners"]), np.array(setup["positions"], float)
    places = np.array([np.bincount(owners, along) / np.bincount(owners) for along in positions.T]).T
    lengths = np.linalg.norm(places[links[:, 0]] - places[links[:, 1]], axis=1)
    if places.shape[1] != 2 or not lengths.mean() < 0.8 * np.linalg.norm(places.std(axis=0)):
        return None
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    return (places - middle) / (np.ptp(places, axis=0) / (3.4, 2.4)).max()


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
