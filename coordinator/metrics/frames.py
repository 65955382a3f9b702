"""A run's frames: the plays, the links and the world in a few rounds, for the report's animation."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.schedule import Block, Schedule
from ...rundir.frames import Frame
from ...scenarios.problem import Problem
from ..channel.shared_channel import SharedChannel
from .block_result import BlockResult

_MOST_FRAMES, _MOST_NUMBERS = 120, 250_000
_MOST_TARGETS = 200
_FIRST_ROUNDS = 10
"""Each of this many first rounds gets a frame, because a quick learner has settled by their end."""


class Frames:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        """Choose the rounds to show. A larger team gets fewer frames, so that the page stays small."""
        self.world, self.network, self.schedule = problem.world, problem.network, schedule
        team, horizon = self.world.team, schedule.horizon
        numbers = 4 * len(self.network.edges) + 2 * team.agents + sum(team.picks) + 2 * _MOST_TARGETS
        count = min(_MOST_FRAMES, _MOST_NUMBERS // numbers)
        first = min(_FIRST_ROUNDS, count // 4, horizon - 1)
        later = np.linspace(first, horizon - 1, count - first).round().astype(int)
        self.rounds: list[int] = sorted({*range(first), *later.tolist()}) if count > 1 else []
        self.world.expect_scenes(self.rounds)

    def prepare(self, block: Block) -> None:
        """Record the links that are up in this block.

        Call it before the world sees the block's plays, while the agents still stand where the links were
        made.
        """
        if self.within(block):
            self.links = self.network.links_up(self.world, self.schedule, block.number)

    def leave_out(self, block: Block, seats: Collection[int]) -> None:
        """Show no link of these agents in this block."""
        if self.within(block):
            self.links = self.links[~np.isin(self.links, list(seats)).any(axis=1)]

    def of(self, result: BlockResult, rewards: Floats, channel: SharedChannel | None) -> Iterator[Frame]:
        """The frames of a block. On a shared channel they show only links that it carried a message over."""
        if channel and self.within(result.block):
            heard = channel.heard()
            self.links = self.links[np.array([tuple(ends) in heard for ends in self.links.tolist()], bool)]
        for number in self.within(result.block):
            round_ = self.rounds[number]
            scene = self.world.scene(range(self.rounds[number - 1] + 1 if number else 0, round_ + 1))
            place, targets = round_ - result.block.start, scene.targets
            yield Frame(
                round_ + 1,
                float(rewards[place]),
                np.flatnonzero(result.plays[place]),
                self.links,
                scene.places,
                targets[:: max(1, math.ceil(len(targets) / _MOST_TARGETS))],
            )

    def within(self, block: Block) -> range:
        """The numbers of the frames that show a round of this block."""
        return range(
            bisect_left(self.rounds, block.start), bisect_left(self.rounds, block.start + block.length)
        )
