"""Ranking links or agents by what the team loses without each.

Many parts are first *screened*. Links are dealt at random into a few groups, each group is cut as one, and
those whose groups did worst go on; agents are tried singly, since the loss of each costs much. The worst of
a screen are its *leaders*. They may owe that to chance, so each is then measured alone, on fresh seeds.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from statistics import median
from typing import Any, TypeVar

import numpy as np

from ...report.intervals import BySeed, Estimate, difference, estimate, paired
from .breaking_point import Search, Variant

Part = tuple[str, ...]
"""The names of a link's two agents, or of one agent."""
T = TypeVar("T")
Changes = dict[str, Any]
Removal = Callable[[Sequence[Part]], Changes]
"""The changes to the settings that take these parts out."""

_GROUPS = 16
"""How many groups a pass of the screen has. With no more parts than this, all are measured instead."""
_LEADERS, _FINALISTS = 8, 3
_LOOKS = 2
"""The finalists may be measured on three times the seeds, so each look has half the room for error."""


def find_weakest(parts: list[Part], without: Removal, seeds: Sequence[int], in_groups: bool) -> Search:
    """Rank the parts by the cost of losing each. With `in_groups`, the screen takes out many in a trial."""
    spare, more_seeds = spare_seeds(seeds)
    leaders, costs = yield from screen(parts, without, spare, in_groups)
    gaps, measured = yield from measure(leaders, without, seeds, more_seeds)
    ranked = measured | {part: cost for part, cost in costs.items() if part not in measured}
    return [
        dict(zip(("a", "b"), part, strict=False)) | cost.cells() | {"seeds": len(gaps.get(part, ()))}
        for part, cost in sorted(ranked.items(), key=lambda item: item[1].mean)
    ]


def spare_seeds(seeds: Sequence[int]) -> tuple[Iterator[int], list[int]]:
    """Seeds for a screen, and those for a second look at the finalists."""
    spare = itertools.count(seeds[-1] + 1)
    return spare, list(itertools.islice(spare, 2 * len(seeds)))


def measure(
    leaders: list[T],
    without: Callable[[Sequence[T]], Changes],
    seeds: Sequence[int],
    more_seeds: Sequence[int],
) -> Generator[list[Variant], list[BySeed], tuple[dict[T, BySeed], dict[T, Estimate]]]:
    """The difference in reward that the loss of each leader makes: on each seed, and in the mean.

    Unless the worst stands out, the worst few are played on `more_seeds` too.
    """
    comparisons, gaps, costs = _LOOKS * len(leaders), dict[T, BySeed](), dict[T, Estimate]()

    def look(parts: list[T], seeds: Sequence[int]) -> Generator[list[Variant], list[BySeed], None]:
        intact, *rewards = yield [({}, seeds), *((without([part]), seeds) for part in parts)]
        for part, own in zip(parts, rewards, strict=True):
            gaps[part], costs[part] = difference(own, intact), paired(own, intact, comparisons)

    yield from look(leaders, seeds)
    ranked = sorted(leaders, key=lambda part: costs[part].mean)
    finalists = [part for part in ranked[:_FINALISTS] if costs[part].mean < 0]
    if finalists and not _stands_out(costs[ranked[0]], [costs[part] for part in finalists[1:]]):
        yield from look(finalists, [*seeds, *more_seeds])
    return gaps, costs


def _stands_out(worst: Estimate, others: list[Estimate]) -> bool:
    return worst.verdict == "worse" and all(worst.high < other.mean for other in others)


def screen(
    parts: list[T],
    without: Callable[[Sequence[T]], Changes],
    seeds: Iterator[int],
    in_groups: bool,
    at_least_once: bool = False,
) -> Generator[list[Variant], list[BySeed], tuple[list[T], dict[T, Estimate]]]:
    """The leaders, and a rough cost for each part that was screened. Each pass has a seed of its own.

    A few parts all lead, and are screened only under `at_least_once`.
    """
    costs: dict[T, list[float]] = defaultdict(list)
    shares: dict[T, list[float]] = defaultdict(list)
    left = parts
    while len(left) > _GROUPS or (at_least_once and not costs):
        passes = list(itertools.islice(seeds, 3 if in_groups else 2))
        groups = [(seed, group) for seed in passes for group in _dealt(left, seed, in_groups) if group]
        intact, *rewards = yield [({}, passes), *((without(group), [seed]) for seed, group in groups)]
        for (seed, group), reward in zip(groups, rewards, strict=True):
            for part in group:
                costs[part].append(reward[seed] - intact[seed])
                shares[part].append(costs[part][-1] / len(group))
        # The median clears a part that once shared a group with the culprit.
        left = sorted(left, key=lambda part: (median(costs[part]), sum(costs[part])))
        left = left[: len(left) // 4 if in_groups and len(left) // 4 > _GROUPS else _LEADERS]
    return left, {part: _rough(costs[part], median(shares[part])) for part in parts if part in costs}


def _dealt(parts: list[T], seed: int, in_groups: bool) -> list[list[T]]:
    if not in_groups:
        return [[part] for part in parts]
    order = np.random.default_rng(seed).permutation(len(parts))
    return [[parts[n] for n in sorted(order[first::_GROUPS])] for first in range(_GROUPS)]


def _rough(costs: list[float], share: float) -> Estimate:
    """A part's cost from those of its groups. The interval allows that it caused all of theirs, or none."""
    groups = estimate(dict(enumerate(costs)))
    return Estimate(share, min(groups.low, share, 0.0), max(groups.high, share, 0.0))
