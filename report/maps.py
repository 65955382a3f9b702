"""Where the sites are, or else how often each was played."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox

from ..protocol.arrays import Floats
from .canvas import LEFT, LETTER, RIGHT, WIDTH, blank, key
from .colours import GREY, INK, nth_look
from .wording import shortened, width

Setup = dict[str, Any]
_HEIGHT = 3.2
_MOST_NAMED = 24
_MOST_DEMAND = 1000
_MOST_BARS = 20
_DEMAND = {"marker": ".", "markersize": 3, "color": "#b4c0cc", "markeredgewidth": 0}
_BEST = {"marker": "o", "color": INK, "markerfacecolor": "none", "markeredgewidth": 1.1}


def owners_of(setup: Setup) -> dict[str, str]:
    """Every site's agent, the kept sites' last."""
    return {
        site: part["agents"][owner]
        for part in filter(None, (setup, setup.get("kept")))
        for site, owner in zip(part["sites"], part["owners"], strict=True)
    }


def site_map(setup: Setup, chosen: Collection[str], best: Collection[str], colour: str) -> Figure:
    ids = setup["sites"]
    picked, optimal = (np.array([site in group for site in ids]) for group in (set(chosen), set(best)))
    scale = 1 if picked.sum() <= _MOST_NAMED else 0.55
    layers = [
        ("other sites", ~picked, {"marker": "o", "markersize": 3 if len(ids) < 300 else 1.4, "color": GREY}),
        ("chosen sites", picked, {"marker": "o", "markersize": 7 * scale, "color": colour}),
        ("best fixed set", optimal, _BEST | {"markersize": 12 * scale}),
    ]
    figure, axes, sites = _map(setup, [layer for layer in layers if layer[1].any()])
    if picked.sum() <= _MOST_NAMED:
        named = [*np.flatnonzero(picked), *np.flatnonzero(optimal & ~picked)]
        _name_sites(axes, sites[named], [shortened(ids[site], 18) for site in named])
    return figure


def owner_map(setup: Setup) -> Figure:
    owners = np.array(setup["owners"])
    looks = [nth_look(agent) for agent in range(len(setup["agents"]))]
    layers = [
        (f"agent {name}", owners == agent, {"marker": look.marker, "color": look.colour, "markersize": 6})
        for agent, (name, look) in enumerate(zip(setup["agents"], looks, strict=True))
    ]
    return _map(setup, layers)[0]


def play_shares(
    shares: dict[str, float], chosen: Collection[str], best: Collection[str], colour: str
) -> Figure:
    """Bars for the chosen and best sites first, and for the most played of the rest while there is room."""
    chosen, best = set(chosen), set(best)
    marked = chosen | best
    ranked = sorted(shares, key=lambda site: (site not in marked, -shares[site]))[:_MOST_BARS]
    ranked = [site for site in ranked if shares[site] or site in marked] or ranked
    shown = sorted(ranked, key=lambda site: -shares[site])
    labels = [shortened(site, 20) for site in shown]
    legend = [
        key("chosen sites", color=colour, linewidth=6, solid_capstyle="butt"),
        key("other sites", color=GREY, linewidth=6, solid_capstyle="butt"),
        *[key("best fixed set", linestyle="", markersize=7, **_BEST)] * bool(best),
    ]
    left = 0.25 + LETTER * max(map(width, labels))
    figure, axes = blank("share of rounds played", "", legend, max(0.9, 0.17 * len(shown)), left)
    lengths = np.array([shares[site] for site in shown])
    colours = [colour if site in chosen else GREY for site in shown]
    axes.hlines(range(len(shown)), 0, lengths, colors=colours, linewidth=8)
    rows = [row for row, site in enumerate(shown) if site in best]
    top = lengths.max() or 1
    axes.plot(lengths[rows] + 0.04 * top, rows, linestyle="", markersize=7, **_BEST)
    axes.set_yticks(range(len(shown)), labels)
    axes.set(xlim=(0, 1.1 * top), ylim=(len(shown) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    return figure


def unwrapped(longitudes: Floats) -> Floats:
    """Cut the globe at its widest empty stretch, so that places across the antimeridian stay together."""
    around = np.sort(longitudes % 360)
    west = around[(np.diff(around, append=around[0] + 360).argmax() + 1) % len(around)]
    return west + (longitudes % 360 - west) % 360


def _map(setup: Setup, layers: Sequence[tuple[str, Any, dict[str, Any]]]) -> tuple[Figure, Axes, Floats]:
    """Demand, and over it each layer's label, sites and style. Also gives the sites' places on the axes."""
    demand = setup["demand"][:: max(1, math.ceil(len(setup["demand"]) / _MOST_DEMAND))]
    places = np.array([place[:2] for place in setup["positions"] + demand], float)
    stretch = 1.0
    if geographic := setup["geographic"]:
        places[:, 0] = unwrapped(places[:, 0])
        stretch = 1 / max(0.1, math.cos(math.radians((places[:, 1].min() + places[:, 1].max()) / 2)))
    sites, demand = np.split(places, [len(setup["positions"])])
    legend: list[Line2D] = [key(label, linestyle="", **style) for label, _, style in layers]
    legend += [key("where reward arises", linestyle="", **_DEMAND | {"markersize": 7})] * bool(len(demand))
    figure, axes = blank(*(("", "") if geographic else ("x", "y")), legend, _HEIGHT)
    axes.plot(*demand.T, linestyle="", **_DEMAND)
    for _, members, style in layers:
        axes.plot(*sites[members].T, linestyle="", **style)

    inches = np.array([(WIDTH - LEFT - RIGHT) * stretch, _HEIGHT])
    centre = (places.min(axis=0) + places.max(axis=0)) / 2
    half = 0.56 * inches * ((np.ptp(places, axis=0) / inches).max() or 0.3)
    axes.set(xlim=(centre[0] - half[0], centre[0] + half[0]), ylim=(centre[1] - half[1], centre[1] + half[1]))
    axes.spines[:].set_visible(True)
    if geographic:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees(180 - (180 - x) % 360, "EW")))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "NS") * int(abs(y) <= 90)))
        axes.locator_params(axis="x", nbins=4)
        axes.grid()
    return figure, axes, sites


def _degrees(angle: float, sides: str) -> str:
    angle = round(angle, 5)
    return f"{abs(angle):.7g}°{sides[int(angle < 0)] if angle % 180 else ''}"


def _name_sites(axes: Axes, places: Floats, names: list[str]) -> None:
    """Put each name on the first side of its site where it covers no other name or marked site, if any."""
    points = axes.transData.transform(places)
    taken = [Bbox.from_bounds(x - 6, y - 6, 12, 12) for x, y in points]
    for place, (x, y), name in zip(places, points, names, strict=True):
        length = 72 * LETTER * width(name) + 2
        for dx, dy in ((9, -5), (-9 - length, -5), (-length / 2, 8), (-length / 2, -18)):
            box = Bbox.from_bounds(x + dx, y + dy, length, 10)
            if all(axes.bbox.contains(*corner) for corner in box.corners()) and not box.count_overlaps(taken):
                taken.append(box)
                axes.annotate(
                    name,
                    place,
                    (dx + length / 2, dy + 5),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    fontsize=8.5,
                    bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
                )
                break
