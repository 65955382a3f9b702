"""How often each site was played, for runs whose sites have no positions."""

from collections.abc import Collection

import numpy as np
from matplotlib.figure import Figure

from .canvas import LETTER, blank, key
from .colours import GREY
from .maps import BEST_MARK
from .wording import shortened, width

_MOST_BARS = 20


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
        *[key("best fixed set", linestyle="", markersize=7, **BEST_MARK)] * bool(best),
    ]
    left = 0.25 + LETTER * max(map(width, labels))
    figure, axes = blank("share of rounds played", "", legend, max(0.9, 0.17 * len(shown)), left)
    lengths = np.array([shares[site] for site in shown])
    colours = [colour if site in chosen else GREY for site in shown]
    axes.hlines(range(len(shown)), 0, lengths, colors=colours, linewidth=8)
    rows = [row for row, site in enumerate(shown) if site in best]
    top = lengths.max() or 1
    axes.plot(lengths[rows] + 0.04 * top, rows, linestyle="", markersize=7, **BEST_MARK)
    axes.set_yticks(range(len(shown)), labels)
    axes.set(xlim=(0, 1.1 * top), ylim=(len(shown) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    return figure
