"""Which combinations of a sweep differ in reward, and which could be the best.

Every interval is paired by seed, and widened for the number of comparisons with the first combination. In a
sweep with no true difference, at least 95 times in 100 they all cover 0, and then nothing else is claimed.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..protocol.axes import AXES
from ..rundir.folders import Row
from .intervals import Estimate, paired
from .selection import Trials

REWARD = "mean_reward"


def against_first(groups: Sequence[Trials]) -> list[Estimate]:
    """The first one's own difference is 0."""
    first, *others = (group.by_seed(REWARD) for group in groups)
    return [Estimate(0.0, 0.0, 0.0), *(paired(rewards, first, len(others)) for rewards in others)]


def differences(trials: Trials) -> list[Row]:
    combinations = trials.grouped(AXES)
    gaps = against_first(list(combinations.values())) if trials else []
    return [
        dict(zip(AXES, values, strict=True)) | gap.cells() | {"verdict": gap.verdict}
        for values, gap in zip(combinations, gaps, strict=True)
    ]


def any_difference(trials: Trials) -> bool:
    return any(row["verdict"] != "undecided" for row in differences(trials))


class Ranking(NamedTuple):
    """Names, each list from the highest mean reward down."""

    contenders: list[str]
    """The best is among these. One alone is the winner."""
    beaten: list[str]


def rank(options: Mapping[str, Trials], decided: bool) -> Ranking:
    """An option is beaten if the leader or the first one surely earns more.

    The leader is picked by the data, so it beats none unless the sweep has `decided` some difference.
    """
    rewards = {name: group.by_seed(REWARD) for name, group in options.items()}
    order = sorted(options, key=lambda name: -options[name].mean(REWARD))
    judges = {order[0], next(iter(options))} if decided else set()
    beaten = [
        name
        for name in order[1:]
        if any(paired(rewards[one], rewards[name], len(order) - 1).verdict == "better" for one in judges)
    ]
    return Ranking([name for name in order if name not in beaten], beaten)
