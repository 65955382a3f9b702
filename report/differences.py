"""Which combinations of a sweep differ in reward, and which could be the best.

Every interval is paired by seed, and widened for the number of comparisons with the first combination. In a
sweep with no true difference, at least 95 times in 100 they all cover 0, and then nothing else is claimed.
"""

import math
from collections.abc import Mapping, Sequence

from ..rundir.folders import Row
from .intervals import Estimate, paired
from .selection import Trials

REWARD = "mean_reward"


def against_first(groups: Sequence[Trials]) -> list[Estimate]:
    """Each group's difference in reward from the first, whose own difference is 0."""
    first, *others = (group.by_seed(REWARD) for group in groups)
    return [Estimate(0.0, 0.0, 0.0), *(paired(rewards, first, len(others)) for rewards in others)]


def differences(trials: Trials) -> list[Row]:
    """The rows of differences.csv."""
    combinations = trials.combinations()
    columns, gaps = (*trials.axes, *trials.layout.parameters), against_first(combinations) if trials else []
    return [
        {column: group[0].row[column] for column in columns} | gap.cells() | {"verdict": gap.verdict}
        for group, gap in zip(combinations, gaps, strict=True)
    ]


def any_difference(trials: Trials) -> bool:
    return any(row["verdict"] != "undecided" for row in differences(trials))


def rank(options: Mapping[str, Trials], decided: bool) -> tuple[list[str], list[str]]:
    """The options that could be the best, and those that are beaten, each from the highest reward down.

    None is beaten unless the sweep has `decided` some difference. The leader wins if it beats every other.
    Short of that, the data picked it from among all pairs, so its intervals are widened for them all.
    """
    rewards = {name: group.by_seed(REWARD) for name, group in options.items()}
    leader, *rest = order = sorted(options, key=lambda name: -options[name].mean(REWARD))
    first, pairs = next(iter(options)), math.comb(len(order), 2)

    def beats(one: str, other: str, comparisons: int) -> bool:
        return decided and paired(rewards[one], rewards[other], comparisons).verdict == "better"

    if all(beats(leader, name, len(rest)) for name in rest):
        return [leader], rest
    beaten = [
        name
        for name in rest
        if beats(first, name, len(rest)) or beats(leader, name, len(rest) if name == first else pairs)
    ]
    return [name for name in order if name not in beaten], beaten
