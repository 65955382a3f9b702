"""Ranking links or agents by what the team loses without each.

Many parts are first *screened*. Links are dealt at random into a few groups, each group is cut as one, and
those whose groups did worst go on; a run silences only one agent, so those are tried singly. What a screen
picks has been flattered by chance, so the leaders are then measured alone, on seeds that had no say in it.
"""

import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from statistics import median
from typing import Any

import numpy as np

from ...report.intervals import BySeed, Estimate, estimate, paired
from .breaking_point import Search, Variant

Part = tuple[str, ...]
"""The names of a link's two agents, or of one agent."""
Removal = Callable[[Sequence[Part]], dict[str, Any]]
"""The changes to the settings that take these parts out."""

_GROUPS = 16
"""In a pass of the screen. With no more parts than this, it is no dearer to measure them all."""
_LEADERS, _FINALISTS = 8, 3
_LOOKS = 2
"""The finalists may be measured on three times the seeds, so each look has half the room for error."""


def find_weakest(parts: list[Part], without: Removal, seeds: Sequence[int], together: bool) -> Search:
    """`together` says whether one trial can do without several parts."""
    spare = itertools.count(seeds[-1] + 1)
    more_seeds = list(itertools.islice(spare, 2 * len(seeds)))
    leaders, screened = yield from _screen(parts, without, spare, together)

    comparisons = _LOOKS * len(leaders)
    intact, *rewards = yield [({}, seeds), *((without([part]), seeds) for part in leaders)]
    costs = {part: paired(own, intact, comparisons) for part, own in zip(leaders, rewards, strict=True)}
    counts = dict.fromkeys(leaders, len(seeds))

    ranked = sorted(leaders, key=lambda part: costs[part].mean)
    finalists = [part for part in ranked[:_FINALISTS] if costs[part].mean < 0]
    if finalists and not _stands_out(costs[ranked[0]], [costs[part] for part in finalists[1:]]):
        seeds = [*seeds, *more_seeds]
        intact, *rewards = yield [({}, seeds), *((without([part]), seeds) for part in finalists)]
        for part, own in zip(finalists, rewards, strict=True):
            costs[part], counts[part] = paired(own, intact, comparisons), len(seeds)

    return [
        dict(zip(("a", "b"), part, strict=False)) | cost.cells() | {"seeds": counts.get(part, 0)}
        for part, cost in sorted((costs | screened).items(), key=lambda item: item[1].mean)
    ]


def _stands_out(worst: Estimate, others: list[Estimate]) -> bool:
    return worst.verdict == "worse" and all(worst.high < other.mean for other in others)


def _screen(
    parts: list[Part], without: Removal, seeds: Iterator[int], together: bool
) -> Generator[list[Variant], list[BySeed], tuple[list[Part], dict[Part, Estimate]]]:
    """The leaders, and a rough cost for each of the rest. Each pass has a seed of its own."""
    costs: dict[Part, list[float]] = {part: [] for part in parts}
    shares: dict[Part, list[float]] = {part: [] for part in parts}
    left = parts
    while len(left) > _GROUPS:
        passes = list(itertools.islice(seeds, 3 if together else 2))
        groups = [(seed, group) for seed in passes for group in _dealt(left, seed, together)]
        intact, *rewards = yield [({}, passes), *((without(group), [seed]) for seed, group in groups)]
        for (seed, group), reward in zip(groups, rewards, strict=True):
            for part in group:
                costs[part].append(reward[seed] - intact[seed])
                shares[part].append(costs[part][-1] / len(group))
        # The median clears a part that once shared a group with the culprit.
        left = sorted(left, key=lambda part: (median(costs[part]), sum(costs[part])))
        left = left[: len(left) // 4 if together and len(left) // 4 > _GROUPS else _LEADERS]
    return left, {part: _rough(costs[part], median(shares[part])) for part in parts if part not in left}


def _dealt(parts: list[Part], seed: int, together: bool) -> list[list[Part]]:
    if not together:
        return [[part] for part in parts]
    order = np.random.default_rng(seed).permutation(len(parts))
    return [[parts[n] for n in sorted(order[first::_GROUPS])] for first in range(_GROUPS)]


def _rough(costs: list[float], share: float) -> Estimate:
    """A part may account for all of its groups' cost, or for none."""
    groups = estimate(dict(enumerate(costs)))
    return Estimate(share, min(groups.low, share, 0.0), max(groups.high, share, 0.0))
