"""What Algorithms 1, 2 and 4 have in common: their parameters, their experts and the rounding of plays.

A block's lines fall to three methods. `share` is the Frank-Wolfe phase, whose line 7 the exchange rule
carries out; an agent's own path follows from its experts alone, so it is computed before any message.
`act` chooses the plays and the queries, and `learn` takes their answers.
"""

from typing import Annotated, Literal

import numpy as np

from ....protocol import checks
from ....protocol.arrays import Bools, Floats, Ints
from ....protocol.model.schedule import Block
from ...learner import Learner, Seat
from ...maths.experts import Experts
from ...maths.rounding import lossless_round

Rate = Annotated[float, checks.real(0, 1e100), "multiplies the experts' step; 0 switches learning off"]
Start = Annotated[
    float, checks.real(0, 1), "the experts' start: 1 spreads the full budget evenly, 0 is no site"
]
Length = Annotated[int | None, checks.whole(1, 10**9), "rounds in a block; by default the theorem's"]
Steps = Annotated[
    int | None, checks.whole(1, 10**9), "Frank-Wolfe steps in a block; by default the theorem's"
]
Rule = Annotated[Literal["sum-max", "plain-sum-max"], "line 7 in windows, or with plain-sum-max step by step"]


class FrankWolfe(Learner):
    """Base class of the paper's learners.

    It holds the experts of each agent that it plays for, which for a central baseline is the whole team.
    """

    saved_attributes = ("experts",)
    step_size: float

    def __init__(self, seat: Seat, *, rate: Rate = 1.0, start: Start = 1.0) -> None:
        super().__init__(seat)
        team, steps = seat.team, seat.schedule.steps
        self.experts = [  # line 1
            Experts(steps, team.sizes[i], team.picks[i], rate * self.step_size, start) for i in seat.agents
        ]
        self.cuts = [team.offsets[i] - seat.span.start for i in seat.agents[1:]]
        self.final = np.zeros(seat.sites)
        """[x_i(K + 1)]_i, where this block's path ends."""

    @classmethod
    def memory(cls, seat: Seat) -> int:
        return 56 * seat.schedule.steps * seat.sites

    def outputs(self) -> Floats:
        """Row k is the output of expert k, in M_i."""
        return np.hstack([experts.outputs() for experts in self.experts])

    def feed(self, directions: Floats) -> None:
        for experts, own in zip(self.experts, np.split(directions, self.cuts, axis=1), strict=True):
            experts.feed(own)

    def rounded_plays(self, block: Block, rng: np.random.Generator) -> Bools:
        """A lossless rounding of the path's end for each round."""
        return np.hstack([lossless_round(own, block.length, rng) for own in np.split(self.final, self.cuts)])

    def query_rounds(self, block: Block, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Draw the query rounds t^k and their steps k.

        A short last block gets a random subset of the steps.
        """
        rounds = rng.permutation(block.length)[: block.probes]
        return rounds, np.sort(rng.permutation(self.seat.schedule.steps)[: block.probes])

    def preference(self) -> Floats:
        # Not the last iterate: under PB-SPR that is one random vertex.
        return np.concatenate([experts.latest for experts in self.experts])
