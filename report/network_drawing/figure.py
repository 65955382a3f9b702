"""The drawing of a network: its nodes and their names, its links' directions, loss and load, and a key.

All lengths are in points.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from ...protocol.arrays import Floats, Ints
from ..canvas import WIDTH, Drawing
from ..colours import AIR, GREY, INK, PALE, loss_colour
from ..network import DrawnNetwork
from ..wording import percent, shortened, size
from .labels import FONT_SIZE, Label, place_labels, text_size
from .layout import Room, lay_out
from .strokes import Strokes, strokes_of

MOST_NAMED = 120
MOST_STROKES = 3000
_NAMED_AMONG_MANY = 8
_LONGEST_NAME = 20
_MARGIN, _KEY_ROW, _KEY_TITLE = 8, 15, 58
_AGENT: dict[str, Any] = {"marker": "o", "color": INK, "markeredgecolor": "white", "linestyle": ""}
_RELAY: dict[str, Any] = {"marker": "s", "color": "white", "markeredgecolor": INK, "linestyle": ""}
_HALO = _AGENT | {"color": AIR, "alpha": 0.45, "markeredgecolor": "none"}

KeyRow = tuple[str, list[tuple[str, dict[str, Any]]]]
"""A title, and the words and style of each sample."""


class Mark(NamedTuple):
    """A highlight on one node, or on the link between two."""

    nodes: list[int]
    colour: str
    weight: float
    """How heavily it is drawn, from 0 to 1."""


def draw_network(network: DrawnNetwork, marks: Sequence[Mark] | None = None) -> Drawing:
    """Draw the network. With `marks`, heaviest first, the links are pale so that the marks stand out."""
    count, links = len(network.names), network.arcs[network.links()]
    named = range(count) if count <= MOST_NAMED else _notable(network, marks or ())
    texts = {node: shortened(network.names[node], _LONGEST_NAME) for node in named}
    dot = float(np.clip(22 / math.sqrt(count), 0.5, 4.2))
    halos = _halo(dot, network.air / (network.air.max() or 1)) * (network.air > 0)
    for mark in marks or ():
        if len(mark.nodes) == 1:
            halos[mark.nodes] = _halo(dot, mark.weight)
    dots = np.full(count, dot)
    dots[list(named)] = max(dot, 2)  # among many, the named ones stand out
    radii = np.maximum(halos, 1.15 * dots)

    places, true = lay_out(network.positions, links, _room(count, len(links), texts, radii.max()))
    strokes = strokes_of(network, places, MOST_STROKES)
    marked = [np.linspace(places[mark.nodes[0]], places[mark.nodes[-1]], 100) for mark in marks or ()]
    labels = place_labels(texts, places, radii, np.vstack([strokes.ink(), *marked]))

    shows_loss = marks is None and bool((network.loss > 0).any())
    artists = _link_artists(strokes, shows_loss, GREY if marks is None else PALE)
    for mark in reversed(marks or ()):
        style = {"marker": "o", "markersize": 2 * radii[mark.nodes[0]]} if len(mark.nodes) == 1 else {}
        artists.append(Line2D(*places[mark.nodes].T, color=mark.colour, lw=1.5 + 4 * mark.weight, **style))
    artists += _label_artists(labels)
    artists += _node_artists(network, places, dots, halos)
    corners = [places - radii[:, None], places + radii[:, None]]
    corners += [label.centre + np.array([-label.half, label.half]) for label in labels]
    figure = _figure(artists, np.vstack(corners), _key(network, strokes, shows_loss, dot))

    unplaced = ", or among their neighbours if they have none" if np.isnan(network.positions).any() else ""
    remarks = [f"Nodes stand near their true positions{unplaced}."] if true else []
    if len(labels) < count:
        remarks.append(f"Only {len(labels)} nodes are named: those with the worst, busiest or most links.")
    if len(links) > MOST_STROKES:
        remarks.append(f"A sample of {MOST_STROKES:,} links is drawn.")
    if strokes.arrow.any():
        remarks.append("An arrow is a one-way link, or one direction of a link whose directions differ.")
    return Drawing(figure, remarks)


def _notable(network: DrawnNetwork, marks: Sequence[Mark]) -> list[int]:
    """The nodes to name in a large network: the marked ones, or else those that lead in some respect."""

    def leading(values: Floats | Ints) -> Ints:
        """The three largest, of those that exceed the usual value."""
        values = np.nan_to_num(values)
        top = np.argsort(-values, kind="stable")[:3]
        return top[values[top] > np.median(values)] if len(values) else top

    degrees = np.bincount(network.arcs.ravel(), minlength=len(network.names))
    nodes = [node for mark in marks for node in mark.nodes] or [
        *leading(network.air)[:2],
        *network.arcs[leading(network.loss)[:2]].ravel(),
        *network.arcs[leading(network.load)[:1]].ravel(),
        *leading(degrees),
    ]
    return list(dict.fromkeys(map(int, nodes)))[:_NAMED_AMONG_MANY]


def _halo(dot: float, share: Any) -> Any:
    """The radius of a ring around a node, whose area is in proportion to the share."""
    return np.sqrt(dot**2 + share * ((2.1 * dot) ** 2 - dot**2))


def _room(count: int, links: int, texts: dict[int, str], radius: float) -> Room:
    """The space that the nodes, their links and their names need."""
    if count > MOST_NAMED:
        return Room((72 * WIDTH - 50, 270), 0, 3 * radius, long_names=False)
    name = float(np.mean([text_size(text)[0] for text in texts.values()]))
    each = (name + 2 * radius + 8) * (2 * radius + 16)
    frame = max(72 * WIDTH - 2 * name - 30, 130) if count > 3 else 130, min(100 + 7 * count, 270)
    density = min(links / count, 6)
    area = count * (1.6 * each + 200 + 120 * density)
    return Room(frame, area, 0.8 * math.sqrt(each) + 1.5 * density, long_names=name > 28)


def _link_artists(strokes: Strokes, shows_loss: bool, plain: str) -> list[Artist]:
    """The links, with the worst on top. Like strokes share a path, which is far cheaper to write."""
    shades = np.round(np.sqrt(strokes.loss) * 24) if shows_loss else np.full(len(strokes.loss), np.nan)
    shades, widths = np.nan_to_num(shades, nan=-1), strokes.width.round(1)
    gapped = np.concatenate([strokes.ends, np.full((len(widths), 1, 2), np.nan)], axis=1)
    artists: list[Artist] = []
    for shade in np.unique(shades):
        colour = plain if shade < 0 else loss_colour((shade / 24) ** 2)
        sizes = np.unique(widths[shades == shade])
        paths = [gapped[(shades == shade) & (widths == one)].reshape(-1, 2) for one in sizes]
        artists.append(LineCollection(paths, colors=colour, linewidths=sizes, zorder=1))
        if len(heads := strokes.heads()[(shades == shade) & strokes.arrow]):
            path = Path.make_compound_path_from_polys(heads)
            artists.append(PathCollection([path], facecolors=colour, linewidths=0, zorder=1))
    return artists


def _label_artists(labels: Sequence[Label]) -> list[Artist]:
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    plates = [label.centre + square * (label.half - 0.6) for label in labels]
    leaders = [label.leader[[0, -1]] for label in labels if len(label.leader)]
    return [
        PolyCollection(plates, facecolors="white", alpha=0.9, linewidths=0, zorder=3),
        LineCollection(leaders, colors=INK, linewidths=0.6, linestyles=[(0, (1.5, 1.5))], zorder=3),
        *(_text(label.centre, label.text, ha="center", gid=f"name-{n}") for n, label in enumerate(labels)),
    ]


def _node_artists(network: DrawnNetwork, places: Floats, dots: Floats, halos: Floats) -> list[Artist]:
    """The nodes. `dots` has each one's radius, and `halos` that of its ring for time on the air."""
    relay = np.arange(len(places)) >= len(places) - network.relays
    layers = (
        (_HALO, 2 * halos * (network.air > 0)),
        (_RELAY, 1.4 * dots * relay),
        (_AGENT, 2 * dots * ~relay),
    )
    artists: list[Artist] = []
    for style, diameters in layers:
        for diameter in np.unique(diameters[diameters > 0].round(1)):
            members = places[diameters.round(1) == diameter]
            line = Line2D(*members.T, markersize=diameter, markeredgewidth=diameter / 8, zorder=4, **style)
            if len(members) > MOST_STROKES:  # they would hide the links, and swell the file
                line.set(zorder=0, rasterized=True)
            artists.append(line)
    return artists


def _key(network: DrawnNetwork, strokes: Strokes, shows_loss: bool, dot: float) -> list[KeyRow]:
    rows: list[KeyRow] = []
    if network.relays:
        rows.append(("Nodes", [("agent", _AGENT | {"markersize": 7}), ("relay", _RELAY | {"markersize": 5})]))
    if shows_loss:
        losses = (0, 0.05, 0.2, 0.5, 1)
        rows.append(("Lost", [(percent(loss), {"color": loss_colour(loss), "lw": 4}) for loss in losses]))
    if strokes.scale:
        rows.append(("Sent", [(size(load), {"color": GREY, "lw": width}) for load, width in strokes.scale]))
    if most := network.air.max():
        halos = [(percent(most * part), _HALO | {"markersize": 2 * _halo(dot, part)}) for part in (0.25, 1)]
        rows.append(("On the air", halos))
    return rows


def _figure(artists: list[Artist], corners: Floats, key: list[KeyRow]) -> Figure:
    """A figure that holds all the `corners`, with the key beneath them. It is never narrower than others."""
    low, high = corners.min(axis=0) - _MARGIN, corners.max(axis=0) + _MARGIN
    wide = max(high[0] - low[0], 72 * WIDTH)
    left, bottom = (low[0] + high[0] - wide) / 2, low[1] - _KEY_ROW * (len(key) + 0.5 if key else 0)
    for row, (title, samples) in enumerate(key, 1):
        x, y = left + _KEY_TITLE, low[1] - _KEY_ROW * (row - 0.3)
        artists.append(_text((left + 5, y), title, color=GREY))
        for words, style in samples:
            along = [x + 8] if "marker" in style else [x + 1, x + 15]
            artists.append(Line2D(along, [y] * len(along), solid_capstyle="butt", **style))
            artists.append(_text((x + 20, y), words))
            x += max(50, 28 + text_size(words)[0])
    figure = Figure((wide / 72, (high[1] - bottom) / 72), dpi=72)
    transform = Affine2D().translate(-left, -bottom).scale(1 / 72) + figure.dpi_scale_trans
    for artist in artists:
        artist.set_transform(transform)
        figure.add_artist(artist)
    return figure


def _text(place: Floats | tuple[float, float], text: str, **style: Any) -> Text:
    x, y = place
    return Text(x, y, text, size=FONT_SIZE, va="center", parse_math=False, zorder=5, **style)
