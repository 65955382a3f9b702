"""The harshest loss, delay, latency or bandwidth at which a team keeps most of what its network is worth.

The search bisects a ladder of round numbers, and plays each level that it visits on the same seeds. It
assumes that a harsher level never helps. A seed's *margin* at a level is its reward there, less what it would
earn if it lost just the tolerated share of its own worth, so the limit is where the mean margin is 0.
"""

import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

from ...report.intervals import BySeed, Estimate, paired, settling
from ...report.wording import number
from ...rundir.folders import Row

Variant = tuple[dict[str, Any], Sequence[int]]
"""Changes to a combination's settings, and the seeds to play them on."""
Search = Generator[list[Variant], list[BySeed], list[Row]]
"""Yields what it wants played next, is sent the reward of each by seed, and returns its answer."""

_LOSSES = (0, 1, 2, 3, *range(5, 90, 5), 88, 90, 92, 94, 95, 96, 97, 98, 99, 100)
_IN_A_DECADE = (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9)
_LONGEST_DELAY, _LONGEST_LATENCY = 10_000, 1e9


class Extent(NamedTuple):
    """The size of a run with no fault, which bounds the levels that could matter."""

    steps: int
    milliseconds: float
    bytes: float


def ladder(setting: str, run: Extent) -> list[float]:
    """The levels of a setting, from harmless to one at which nothing arrives. Neither end is played."""
    step = run.milliseconds / run.steps
    match setting:
        case "loss":
            return [percent / 100 for percent in _LOSSES]
        case "delay":
            whole = sorted({int(level) for level in _round_numbers(1, min(run.steps - 1, _LONGEST_DELAY))})
            return [0, *whole, run.steps]
        case "latency":
            levels = _round_numbers(step / 100, min(run.milliseconds, _LONGEST_LATENCY))
            return [0.0, *(level for level in levels if level <= run.milliseconds), run.milliseconds + step]
        case _:
            # A kbit/s is a bit a millisecond. Between a byte in the whole run, and all its bytes in a step:
            return [*reversed(_round_numbers(8 / run.milliseconds, 16 * run.bytes / step)), 0.0]


def find_limit(
    setting: str, levels: Sequence[float], seeds: Sequence[int], tolerance: float, comparisons: int = 1
) -> Search:
    """Search `levels` for the harshest at which the team loses at most `tolerance` of the network's worth.

    The worth is the reward with no fault less that with every message lost. `comparisons` is how many such
    worths the sweep tests, which widens the interval of each.
    """
    intact, silent = yield [({}, seeds), ({"loss": 1.0}, seeds)]
    worth = paired(intact, silent, comparisons)
    answer: Row = {"setting": setting, "worth": worth.mean}
    if worth.verdict != "better":
        return [answer | {"reason": _no_worth(worth, settling(intact, silent, comparisons))}]

    tolerated = {seed: intact[seed] - tolerance * (intact[seed] - silent[seed]) for seed in seeds}
    margins: dict[int, Estimate] = {}
    holds, breaks = 0, len(levels) - 1
    while breaks - holds > 1:
        rung = (holds + breaks) // 2
        (rewards,) = yield [({setting: levels[rung]}, seeds)]
        margins[rung] = paired(rewards, tolerated)
        holds, breaks = (rung, breaks) if margins[rung].mean >= 0 else (holds, rung)

    # Where the first level lay near the limit, none may surely hold yet. Look ever further below it.
    rung, stride = min(margins, default=0), 1
    while (rung := rung - stride) > 0 and holds and not any(margin.low >= 0 for margin in margins.values()):
        (rewards,) = yield [({setting: levels[rung]}, seeds)]
        margins[rung], stride = paired(rewards, tolerated), 2 * stride

    # The interval runs from the last level that surely holds to the first that surely breaks.
    safe = max((rung for rung, margin in margins.items() if margin.low >= 0), default=0)
    broken = min(
        (rung for rung, margin in margins.items() if margin.high < 0 and rung > holds),
        default=len(levels) - 1,
    )
    low, high = sorted((levels[safe], levels[broken]))
    # That is no answer if it spans most of the ladder, or if levels seem to hold and none surely does.
    if 2 * (broken - safe) > len(levels) or safe == 0 < holds:
        answer["reason"] = "undecided: the interval is too wide, and needs more trials"
    return [answer | {"limit": levels[holds], "low": low, "high": high}]


def _no_worth(worth: Estimate, remedy: str) -> str:
    if worth.verdict == "worse":
        return f"the team earns {number(-worth.mean, 2)} a round more with every message lost"
    return (
        f"the network's worth, {worth.text(lambda x: number(x, 2))} a round, can't be told from 0; {remedy}"
    )


def _round_numbers(least: float, most: float) -> list[float]:
    decades = range(math.floor(math.log10(least)), math.floor(math.log10(max(least, most))) + 1)
    levels = (float(f"{digits}e{decade}") for decade in decades for digits in _IN_A_DECADE)
    return [level for level in levels if least <= level <= most]
