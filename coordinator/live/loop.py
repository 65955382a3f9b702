"""The block loop under the live engine. It also keeps the outages and the pace, and has no digest."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...protocol.model.schedule import Block
from ...protocol.wire.messages import Commit
from ..engine import Engine
from ..loop import Coordinator
from ..metrics.block_result import BlockResult
from ..referee import Referee
from .outage_log import OutageLog
from .server import LiveServer

_NO_DIGEST = "The agents played in real time, so this run has no digest and can't be repeated exactly."
_OFTEN_LATE = 0.02
"""A run warns if more than this share of its plays were late, and more than two."""
_SLOW_PACE = 1.1
"""A run warns if its rounds took this many times --round-time."""


class LiveCoordinator(Coordinator):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.outages = OutageLog(self.world.team)
        self.seconds = 0.0
        """The time that the rounds so far have taken."""
        self.resumed_at: list[int] = []

    def summary(self) -> dict[str, Any]:
        summary, missed = super().summary(), self.outages.missed()
        rounds, preferred = summary["rounds"], np.flatnonzero(self.totals.preference)
        round_time = 1000 * self.seconds / rounds if rounds else None
        asked, plays = self.problem.settings.round_time, rounds * self.world.team.agents
        warnings = [
            *pace_warnings(asked, round_time or 0, missed["late"], plays),
            *(
                f"The run was resumed at round {t:,}, where its agents started afresh."
                for t in self.resumed_at
            ),
        ]
        return summary | {
            "recommendation": self.world.ground_set.by_agent(preferred) if rounds else {},
            "digest": None,
            "outages": self.outages.rows(),
            "live": {"round_time": round_time, "missed": missed},
            "notes": [*summary["notes"], _NO_DIGEST],
            "warnings": [*summary["warnings"], *warnings],
        }

    def _judge(self, block: Block, commits: list[Commit], engine: Engine, referee: Referee) -> BlockResult:
        assert isinstance(engine, LiveServer)
        result = super()._judge(block, commits, engine, referee)
        self.outages.add(referee.objective_of(block.start), result.plays[0], engine.absent)
        self.seconds += engine.length
        if frames := self.recorder.frames:
            frames.leave_out(block, [seat for seat, cause in engine.absent.items() if cause != "late"])
        return result

    def _missed_plays(self) -> int:
        return sum(self.outages.missed().values())

    def _checkpoint(self, states: list[bytes]) -> dict[str, Any]:
        return super()._checkpoint(states) | {"live": (self.outages.state(), self.seconds, self.resumed_at)}

    def _restore(self, checkpoint: dict[str, Any]) -> None:
        super()._restore(checkpoint)
        outages, self.seconds, resumed_at = checkpoint["live"]
        self.outages.restore(outages)
        self.resumed_at = list(resumed_at)
        if self.totals.blocks:
            self.resumed_at.append(self.totals.blocks + 1)


def pace_warnings(asked: float, taken: float, late: int, plays: int) -> Iterator[str]:
    """Warn if `late` of all `plays` is too many, or if rounds took `taken` ms, far more than `asked`.

    What was measured comes last, in brackets, so that a sweep can merge its trials' warnings.
    """
    slow = taken > _SLOW_PACE * asked
    took = f"took {taken:,.1f} ms on average, and not {asked:g}"
    if late > max(2, _OFTEN_LATE * plays):
        longer = _suggested_time(taken if slow else asked)
        pace = f"; the rounds {took}" if slow else ""
        yield (
            f"Agents were often late, and a late play earns nothing: a --round-time of {asked:g} ms is "
            "too short for this machine or this algorithm. Use a longer one, fewer agents, or --engine "
            f"processes, which waits for every agent. ({late:,} of {plays:,} plays were late{pace}. "
            f"Try --round-time {longer}.)"
        )
    elif slow:
        yield (
            "The coordinator could not play the world as fast as --round-time asks, so the rounds took "
            f"longer. (They {took}. Try --round-time {_suggested_time(taken)}.)"
        )


def _suggested_time(round_time: float) -> int:
    """Three times `round_time`, rounded up to 10 ms, to leave room for the coordinator and the agents."""
    return 10 * math.ceil(3 * round_time / 10)
