"""The reward chart of `pipage watch`, in percent of its width and height, for a template to draw as SVG."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..protocol.arrays import Floats
from ..rundir.following import Outage, Snapshot
from .wording import compact, number

_STEPS = (1, 2, 5, 10)
_LINES = {"random_reward": "Random play", "best_reward": "Best fixed set", "reward": "The team"}


def reward_chart(run: Snapshot, outages: list[Outage]) -> dict[str, Any]:
    """A line for each reward that is known, and a band for each outage. It is as wide as the horizon."""
    rounds = run.spans["rounds"]
    means = {column: run.spans[column] / rounds for column in _LINES if np.isfinite(run.spans[column]).all()}
    levels = _levels(np.array(list(means.values())))
    ticks = MaxNLocator(6, steps=_STEPS, integer=True).tick_values(0, run.horizon)

    def x(round_: float) -> float:
        return round(100 * round_ / run.horizon, 2)

    def y(reward: float) -> float:
        return round(100 * (levels[-1] - reward) / (levels[-1] - levels[0]), 2)

    def points(rewards: Floats) -> str:
        """Through the middle of each span, and level from there to the first and the last round."""
        along = [0, *(np.cumsum(rounds) - rounds / 2), run.rounds]
        return " ".join(
            f"{x(at)},{y(mean)}" for at, mean in zip(along, np.pad(rewards, 1, "edge"), strict=True)
        )

    return {
        "lines": [
            (column, _LINES[column], number(run.spans[column].sum() / run.rounds), points(rewards))
            for column, rewards in means.items()
        ],
        "levels": [(y(level), compact(level)) for level in levels],
        "ticks": [(x(tick), compact(tick)) for tick in ticks if tick <= run.horizon],
        "bands": [(x(first - 1), x((last or first) - first + 1)) for _, first, last, *_ in outages],
    }


def _levels(rewards: Floats) -> list[float]:
    """Round values for the vertical axis, from zero or below to the highest reward or above."""
    low, high = rewards.min(initial=0), rewards.max(initial=0)
    return list(MaxNLocator(5, steps=_STEPS).tick_values(low, high if high > low else 1))
