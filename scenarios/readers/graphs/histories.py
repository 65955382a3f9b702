"""Turns spells, in which an arc is up with some values, into each arc's history and its means over time."""

import math
from dataclasses import dataclass

import numpy as np

from ....protocol.arrays import Bools, Floats, Ints
from .measured import Arc, History

UNSTATED = {"loss": 0.0, "latency": 0.0, "bandwidth": math.inf}
"""What a history holds where the file gives no value."""


@dataclass
class Spells:
    """Each array has an entry for each spell. Times are seconds from the start of the file."""

    arc: Ints
    start: Floats
    end: Floats
    up: Bools
    """False for a spell that only gives values to the other spells that it overlaps."""
    values: dict[str, Floats]
    seconds: float


def arcs_over_time(spells: Spells, arcs: int) -> list[Arc | None]:
    """Each arc with its history, or None if it is never up.

    Where spells overlap, their values are averaged. Where an arc is up with no value, it has its own mean.
    """
    # Cut each arc's time into pieces at 0 and wherever one of its spells starts or ends.
    moments = np.clip(np.concatenate([spells.start, spells.end, np.zeros(arcs)]), 0, spells.seconds)
    clock, tick = np.unique(moments, return_inverse=True)
    owners = np.concatenate([spells.arc, spells.arc, np.arange(arcs)])
    cuts, piece = np.unique(owners * len(clock) + tick, return_inverse=True)
    arc, times = cuts // len(clock), clock[cuts % len(clock)]
    first, last = piece[: len(spells.arc)], piece[len(spells.arc) : 2 * len(spells.arc)]
    lengths = np.where(np.diff(arc, append=-1) == 0, np.roll(times, -1), spells.seconds) - times

    def covering(weights: np.ndarray) -> Floats:
        """For each piece, the sum of the weights of the spells that cover it."""
        return np.cumsum(np.bincount(first, weights, len(cuts)) - np.bincount(last, weights, len(cuts)))

    up = covering(spells.up) > 0
    columns, means = {}, {}
    for quantity, unstated in UNSTATED.items():
        columns[quantity], means[quantity] = np.broadcast_to(unstated, len(cuts)), np.full(arcs, np.nan)
        if quantity in spells.values:
            values = spells.values[quantity]
            given = ~np.isnan(values)
            number, total = covering(given), covering(np.nan_to_num(values))
            # Running sums gather rounding errors, so the value of a lone spell is looked up.
            lone = np.where(number == 1, covering(given * np.arange(len(values))), 0).astype(np.int64)
            own = np.where(number == 1, values[lone], np.maximum(total, 0) / np.maximum(number, 1))
            means[quantity] = group_means(arc, np.where(up & (number > 0), own, np.nan), arcs, lengths)
            own = np.where(up & (number > 0), own, means[quantity][arc])
            own = np.where(up, own, 1) if quantity == "loss" else own
            columns[quantity] = np.where(np.isnan(means[quantity][arc]), unstated, own)
    share = np.minimum(np.bincount(arc, up * lengths, arcs) / spells.seconds, 1).round(12)

    changes = np.any([column != np.roll(column, 1) for column in (up, *columns.values())], axis=0)
    kept = (changes | (times == 0)) & (lengths > 0)
    times, up = times[kept], up[kept]
    loss, latency, bandwidth = (column[kept] for column in columns.values())
    bounds = np.searchsorted(arc[kept], np.arange(arcs + 1)).tolist()
    stated = zip(*(optional(mean.round(12)) for mean in means.values()), strict=True)
    return [
        Arc(*mean, up=share, history=History(times[a:b], up[a:b], loss[a:b], latency[a:b], bandwidth[a:b]))
        if share
        else None
        for a, b, mean, share in zip(bounds, bounds[1:], stated, share.tolist(), strict=False)
    ]


def group_means(group: Ints, values: Floats, groups: int, weights: Floats | float = 1.0) -> Floats:
    """The weighted mean of each group's values, leaving out NaN. It is NaN for a group that has none."""
    weights = ~np.isnan(values) * weights
    with np.errstate(invalid="ignore"):
        return np.bincount(group, np.nan_to_num(values) * weights, groups) / np.bincount(
            group, weights, groups
        )


def optional(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]
