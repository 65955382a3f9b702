"""The world over time: a run's frames in the coordinates of a picture, for templates/animation.js to draw."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ..protocol.arrays import Floats, Ints
from ..protocol.words import counted
from ..rundir.frames import Frame
from .document import Animation
from .projections import centres, projection_for
from .wording import number, sentences, shortened

_WIDTH, _MARGIN, _FLATTEST = 1000, 40, 0.5
_MOST_NAMED = 12


def animation(setup: dict[str, Any], frames: list[Frame]) -> Animation | None:
    """Every frame, for a report. None if there are too few to play."""
    if len(frames) < 2:
        return None
    return Animation("The world over time", *_drawing(setup, frames, 0, frames[-1].round))


def newest_frame(setup: dict[str, Any], frames: list[Frame], horizon: int, out: Collection[str]) -> Animation:
    """The last frame alone, with a ring around each agent that is named in `out`."""
    return Animation("The newest recorded round", *_drawing(setup, frames, len(frames) - 1, horizon, out))


def _drawing(
    setup: dict[str, Any], frames: list[Frame], first: int, horizon: int, out: Collection[str] = ()
) -> tuple[str, dict[str, Any]]:
    """The caption, and the data of `frames[first:]`. The picture fits all frames, so that it holds still."""
    names, owners, scenery = setup["agents"], np.array(setup["owners"]), setup["scenery"]
    sites = np.array(setup["positions"] or [], float).reshape(-1, 2)
    flat = projection_for(sites, setup["geographic"]).flat
    sites, targets = flat(sites), [flat(frame.targets) for frame in frames]
    every_target = np.vstack(targets)
    places = [_places(frame, len(names), sites, owners, every_target) for frame in frames]
    reach = scenery["reach"] or 0
    square = np.outer([0, 1], [scenery["square"]] * 2) if scenery["square"] else np.empty((0, 2))
    # An agent that strays far from everything may leave the picture, and not shrink it.
    usual = np.quantile(np.vstack(places), [0.03, 0.97], axis=0)
    kept = flat(np.array((setup.get("kept") or {}).get("positions") or [], float).reshape(-1, 2))
    every_site = np.vstack([sites, kept])
    shown = np.vstack([usual, places[first], every_site - reach, every_site + reach, square, every_target])
    pixels, scale, height = _fitting(shown, _MARGIN * (3 if len(names) <= _MOST_NAMED else 1))

    def labels(frame: Frame) -> list[str]:
        """Sites that have no place on the picture are named beside their agents."""
        played: list[list[str]] = [[] for _ in names]
        for site in () if len(sites) else frame.sites:
            played[owners[site]].append(setup["sites"][site])
        return [
            shortened(name, 14) + (f": {shortened(', '.join(own), 20)}" if own else "")
            for name, own in zip(names, played, strict=True)
        ]

    data = {
        "height": height,
        "reach": round(reach * scale, 1),
        "square": pixels(square),
        "sites": pixels(every_site),
        "kept": list(range(len(sites), len(every_site))),
        "owners": owners.tolist() if len(sites) else [],
        "out": [agent for agent, name in enumerate(names) if name in out],
        "frames": [
            {
                "text": _status(frame, horizon),
                "played": frame.sites.tolist() if len(sites) else [],
                "places": pixels(where),
                "targets": pixels(paying),
                "labels": labels(frame) if len(names) <= _MOST_NAMED else [],
                **_links(frame),
            }
            for frame, where, paying in list(zip(frames, places, targets, strict=True))[first:]
        ],
    }
    at_sites = ", at the sites that they play" if len(sites) and not len(frames[0].places) else ""
    caption = sentences(
        f"Black dots are agents{at_sites}.",
        f"Blue marks are the sites played{', with their reach' if reach else ''}." if len(sites) else "",
        "Orange dots are the targets." if any(map(len, targets)) else "",
        "A grey line is a link that is up both ways, and a dashed one is up one way.",
        "A red ring marks an agent that is out." if out else "",
    )
    return caption, data


def _status(frame: Frame, last: int) -> str:
    links = len({frozenset(link) for link in frame.links.tolist()})
    return f"Round {frame.round:,} of {last:,}: reward {number(frame.reward)}, {counted(links, 'link')} up"


def _links(frame: Frame) -> dict[str, list[int]]:
    """The ends of the links that are up both ways, and of the "halves" that are up one way."""
    up = set(map(tuple, frame.links.tolist()))
    return {
        "links": [end for i, j in sorted(up) if i < j and (j, i) in up for end in (i, j)],
        "halves": [end for i, j in sorted(up) if (j, i) not in up for end in (i, j)],
    }


def _places(frame: Frame, agents: int, sites: Floats, owners: Ints, targets: Floats) -> Floats:
    """Agents that the world gives no place are drawn amid the sites that they play, or else in a circle."""
    if len(frame.places):
        return frame.places
    if len(sites):
        amid = ~np.isin(owners, owners[frame.sites])  # an agent that plays nothing is amid all its sites
        amid[frame.sites] = True
        return centres(sites[amid], owners[amid], agents)
    angles = 2 * math.pi * (np.arange(agents) + 0.5) / agents
    circle = np.column_stack([-1.5 * np.sin(angles), np.cos(angles)])
    return targets.mean(axis=0) + circle * (np.ptp(targets, axis=0).max() or 1) if len(targets) else circle


def _fitting(shown: Floats, margin: int) -> tuple[Callable[[Floats], list[int]], float, int]:
    """A function from points to a flat list of pixels that fits `shown`, its scale, and the height."""
    low, high = shown.min(axis=0), shown.max(axis=0)
    scale = (_WIDTH - 2 * margin) / float((high - low).max() or 1)
    height = round(max((high - low)[1] * scale + 2 * margin, _FLATTEST * _WIDTH))

    def pixels(points: Floats) -> list[int]:
        centred = np.clip((points - (low + high) / 2) * [scale, -scale], -1e6, 1e6)
        return (centred + np.array([_WIDTH, height]) / 2).round().astype(int).ravel().tolist()

    return pixels, scale, height
