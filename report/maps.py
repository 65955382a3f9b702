"""A map of the sites: who owns each, how far it reaches, and which demand is left uncovered."""

from collections.abc import Collection
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..protocol.arrays import Bools, Floats, Ints
from ..rundir.folders import Row
from .canvas import Drawing, key
from .colours import GREY, INK, nth_look
from .map_canvas import blank_map, name_places, showing
from .projections import Plane, centres, projection_for
from .wording import number, shortened

_Mark = tuple[str, Bools, dict[str, Any]]
BEST_MARK: dict[str, Any] = {"marker": "o", "color": INK, "markerfacecolor": "none", "markeredgewidth": 1.1}
_MOST_NAMED = 24
_CROWD = 500
"""With more chosen sites the marks shrink, and the map is a picture: as shapes it would be slow to open."""
_OWNERS = ("#0072B2", "#009E73", "#E69F00", "#AA4499", "#56B4E9", "#999933", "#664400")
"""None is near the red of uncovered demand."""
_DOT = {"marker": "o", "markeredgewidth": 0}
_UNCOVERED = {"marker": "x", "color": "#d1242f", "markeredgewidth": 0.6}
_CAMERA: dict[str, Any] = {"marker": "s", "color": INK, "markeredgewidth": 0, "markersize": 4, "zorder": 5}
_PLAIN: dict[str, Any] = _DOT | {"color": "#b4c0cc", "markersize": 1.8}


def kept_sites(setup: Row) -> list[str]:
    return setup["kept"]["sites"] if setup.get("kept") else []


def owners_of(setup: Row) -> dict[str, str]:
    """The agent of each site, with the kept sites last."""
    return {
        site: part["agents"][owner]
        for part in _parts(setup)
        for site, owner in zip(part["sites"], part["owners"], strict=True)
    }


def site_map(setup: Row, points: list[Row], chosen: Collection[str], best: Collection[str] = ()) -> Drawing:
    """A map of the `chosen` and the `best` sites, from the record of a run or a solution.

    `points` are demand with the site that serves it. Without them, the record's own sample is drawn.
    """
    owners, sites = owners_of(setup), _positions(setup)
    ids, reach = list(owners), setup.get("scenery", {}).get("reach")
    picked, optimal = (np.array([site in group for site in ids]) for group in (set(chosen), set(best)))
    colour_of = dict(zip(dict.fromkeys(owners.values()), cycle(_OWNERS)))
    colours = np.array([colour_of[agent] for agent in owners.values()])
    numbers = {site: n for n, site in enumerate(ids)}
    servers = np.array([numbers.get(point["site"], -1) for point in points], int)
    demand = np.array([(point["x"], point["y"]) for point in points] or setup["demand"], float).reshape(-1, 2)

    core = np.vstack([sites[picked | optimal | _central(sites)], demand[servers >= 0] if points else demand])
    projection = projection_for(core, setup["geographic"])
    reaching, crowded = np.flatnonzero(picked) if reach else (), bool(picked.sum() > _CROWD)
    circles = [(ring, colours[n]) for n in reaching for ring in projection.circle(sites[n], reach)]
    sites, demand = projection.flat(sites), projection.flat(demand)
    view = _widened(projection.flat(core), np.vstack([sites, demand, *(ring for ring, _ in circles)]))
    marks = _marks(picked, optimal, np.arange(len(ids)) >= len(setup["sites"]))
    if crowded:  # the other marks would hide these
        marks = [mark for mark in marks if mark[0] in ("chosen site", "kept site")]
    if (cameras := None if crowded else _cameras(setup)) is not None:  # other headings are only clutter
        marks = [mark for mark in marks if mark[0] != "other site"]
    legend = _legend(marks, colour_of, servers, plain=bool(len(demand) and not points))
    if cameras is not None:
        legend.append(key("camera", linestyle="", **_CAMERA))
    figure, axes, credit = blank_map(projection, view, legend)

    remarks = []
    if cameras is not None:
        headings = np.stack([cameras[setup["owners"]], sites], axis=1)[picked]
        axes.add_collection(LineCollection(list(headings), colors=colours[picked], linewidth=1.2, zorder=3))
        axes.plot(*cameras.T, linestyle="", **_CAMERA)
        remarks.append("A line leads from each camera along its heading.")
    if circles:
        rings, edges = zip(*circles, strict=True)
        faces = [to_rgba(colour, 0.4 if crowded else min(0.1, 2 / len(rings))) for colour in edges]
        look: dict[str, Any] = {"linewidth": 0 if crowded else 0.6, "rasterized": crowded}
        axes.add_collection(PolyCollection(rings, facecolors=faces, edgecolors=edges, **look))
        remarks.append(f"Circles show the reach of {number(reach)}{' km' if setup['geographic'] else ''}.")
    if points:
        weights = np.array([point["weight"] for point in points], float)
        remarks += _draw_demand(axes, demand, weights, servers, None if reach else sites, colours)
    else:
        axes.plot(*demand.T, linestyle="", **_PLAIN)
    for _, members, style in marks:
        if crowded:
            scale = 0.5 * (_CROWD / picked.sum()) ** 0.5
            style = style | {size: scale * style[size] for size in ("markersize", "markeredgewidth")}
            style["rasterized"] = True
        for colour in np.unique(colours[members]):
            axes.plot(*sites[members & (colours == colour)].T, linestyle="", **{"color": colour} | style)
    if picked.sum() <= _MOST_NAMED:
        named = [*np.flatnonzero(picked), *np.flatnonzero(optimal & ~picked)]
        name_places(axes, sites[named], [shortened(ids[site], 18) for site in named])
    if len(colour_of) > len(_OWNERS):
        remarks.append(f"Sites have their owner's colour, and the {len(colour_of):,} agents share seven.")
    if not showing(axes, sites).all():
        remarks.append("Some other sites lie beyond the map.")
    return Drawing(figure, [*remarks, credit])


def owner_map(setup: Row) -> Figure:
    """A plain map on which each agent's sites have a marker of their own."""
    sites, demand, owners = _positions(setup), np.reshape(setup["demand"], (-1, 2)), np.array(setup["owners"])
    looks = map(nth_look, range(len(setup["agents"])))
    styles: list[Row] = [{"marker": one.marker, "color": one.colour, "markersize": 6} for one in looks]
    legend = [key(f"agent {name}", linestyle="", **styles[n]) for n, name in enumerate(setup["agents"])]
    legend.append(key("where reward arises", linestyle="", **_PLAIN | {"markersize": 4}))
    figure, axes, _ = blank_map(Plane(), np.vstack([sites, demand]), legend)
    axes.plot(*demand.T, linestyle="", **_PLAIN)
    for agent, style in enumerate(styles):
        axes.plot(*sites[owners == agent].T, linestyle="", **style)
    return figure


def _parts(setup: Row) -> list[Row]:
    return [part for part in (setup, setup.get("kept")) if part]


def _positions(setup: Row) -> Floats:
    return np.array([place for part in _parts(setup) for place in part["positions"]], float)


def _cameras(setup: Row) -> Floats | None:
    """Where each agent stands, if it is a camera: one whose sites all lie around it at its reach."""
    sites, owners, reach = _positions(setup), np.array(setup["owners"]), setup.get("scenery", {}).get("reach")
    if not reach or setup["geographic"] or setup.get("kept"):
        return None
    middles = centres(sites, owners, len(setup["agents"]))
    return middles if np.allclose(np.hypot(*(sites - middles[owners]).T), reach, atol=0) else None


def _marks(picked: Bools, optimal: Bools, kept: Bools) -> list[_Mark]:
    """Each kind of site that there is: its name, its members and its style."""
    scale, small = 1 if picked.sum() <= _MOST_NAMED else 0.6, 4 if len(picked) < 300 else 2
    bold = {"markeredgecolor": "white", "markeredgewidth": 0.8 * scale, "markersize": 8 * scale, "zorder": 4}
    hollow = {"markerfacecolor": "white", "markeredgewidth": small / 6, "markersize": small, "zorder": 1.5}
    marks = [
        ("chosen site", picked & ~kept, bold | {"marker": "o"}),
        ("kept site", kept, bold | {"marker": "s", "markeredgecolor": INK, "markersize": 6.5 * scale}),
        ("best fixed set", optimal & ~kept, BEST_MARK | {"markersize": 12 * scale, "zorder": 4}),
        ("other site", ~picked & ~kept, hollow | {"marker": "D"}),
    ]
    return [mark for mark in marks if mark[1].any()]


def _legend(marks: list[_Mark], colour_of: dict[str, str], servers: Ints, plain: bool) -> list[Line2D]:
    neutral = {"color": _OWNERS[0] if len(colour_of) == 1 else GREY, "linestyle": ""}
    legend = [key(label, **neutral | style) for label, _, style in marks]
    if (servers >= 0).any():
        legend.append(key("served", **neutral, **_DOT, markersize=3, alpha=0.6))
    if (servers < 0).any():
        legend.append(key("uncovered", linestyle="", **_UNCOVERED))
    if plain:
        legend.append(key("demand", linestyle="", **_PLAIN | {"markersize": 4}))
    if 1 < len(colour_of) <= len(_OWNERS):
        bar = {"linewidth": 5, "solid_capstyle": "butt"}
        legend += [key(f"agent {shortened(agent, 14)}", color=one, **bar) for agent, one in colour_of.items()]
    return legend


def _central(sites: Floats) -> Bools:
    """All but the outermost few of many, so that one remote candidate doesn't shrink the map."""
    low, high = np.quantile(sites, 0.02, axis=0, method="lower"), np.quantile(sites, 0.98, 0, method="higher")
    return np.all((sites >= low) & (sites <= high), axis=1)


def _widened(core: Floats, more: Floats) -> Floats:
    """The places that must show, and those of `more` that don't shrink them much."""
    low, high = core.min(axis=0), core.max(axis=0)
    beyond = np.maximum(low - more, more - high).max(axis=1)
    room = (high - low).max() / 2 or np.inf
    return np.vstack([core, more[beyond <= room]])


def _draw_demand(
    axes: Axes, places: Floats, weights: Floats, servers: Ints, sites: Floats | None, colours: Floats
) -> list[str]:
    """Draw each point in its site's colour, or as uncovered, and return remarks for the caption.

    With `sites`, a line joins each point to the one that serves it.
    """
    inside = showing(axes, places)
    base = float(np.clip(40 / np.sqrt(inside.sum() + 1), 1.6, 3.5))
    sizes = (
        base * np.ceil(3 * np.sqrt(weights / (weights.max() or 1))).clip(1) / (2 if np.ptp(weights) else 3)
    )
    tints = np.where(servers >= 0, colours[servers], "")
    if sites is not None:
        spokes = np.stack([places, sites[servers]], axis=1)[servers >= 0]
        axes.add_collection(
            LineCollection(list(spokes), colors=tints[servers >= 0], linewidth=0.3, alpha=0.4)
        )
    for tint, size in sorted(set(zip(tints[inside], sizes[inside], strict=True)), reverse=True):
        style = _DOT | {"color": tint, "alpha": 0.6} if tint else _UNCOVERED
        members = inside & (tints == tint) & (sizes == size)
        axes.plot(*places[members].T, linestyle="", markersize=size * (1 if tint else 1.3), **style)
    return [
        "Heavier demand has larger marks." if np.ptp(weights) else "",
        "Lines join demand to its site." if sites is not None else "",
        "More uncovered demand lies beyond the map." if not inside.all() else "",
    ]
