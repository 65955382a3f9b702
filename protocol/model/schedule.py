"""How a horizon is cut into blocks, what feedback a block allows, and the theorems' parameters."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..errors import InputError
from .team import Team

NODES = "nodes"
"""The value of `Schedule.exchange` when agents write their own messages and follow no exchange rule."""
TRICKLE = "trickle"
"""The exchange rule of the built-in local learners, which speak only when they have reason to."""


class Block(NamedTuple):
    """Rounds `start` to `start + length - 1`, counted from 0, in which an agent may make `probes` probes."""

    number: int
    start: int
    length: int
    probes: int


@dataclass(frozen=True)
class Schedule:
    """What an algorithm declares about its blocks, feedback and messages. The coordinator enforces it."""

    horizon: int
    block_length: int
    """Rounds in a block (L)."""
    probes: float = 0.0
    """Probes per agent and block. A fraction is spread evenly over the blocks."""
    steps: int = 0
    """Consensus steps in a block (K); 0 for a learner that sends no messages."""
    widths: tuple[int, ...] = ()
    """How many numbers each agent shares in a step."""
    persistent: bool = True
    """Whether views outlive a block, or start each block from zero."""
    gradients: bool = False
    """Full information: a probe is a fractional point, and its answer is the gradient there."""
    central: bool = False
    """One learner owns every agent's sites."""
    probes_per_round: int = 1
    delta: float = 0.0
    alpha: float = 1.0
    feedback: str = ""
    """The name of a kind of feedback. By default `gradients` and `probes` imply it."""
    exchange: str = "sum-max"
    """The name of the rule that neighbours follow in each step."""
    hops: int = 0
    """Under local feedback, how many links a play is relayed over."""
    contexts: int = 0
    """Under local feedback, the most sets that `Learner.listen` may name.

    The agent is told its gains over each.
    """
    assigned_feedback: tuple[tuple[int, str], ...] = ()
    """In a mixed team of nodes, the seat and the feedback of each agent that `--assign` names."""

    @classmethod
    def local(
        cls, horizon: int, feedback: str, *, hops: int = 4, block_length: int = 1, contexts: int = 0
    ) -> "Schedule":
        """A schedule for the feedback `own-gain` or `all-gains`. Plays travel one link in each block."""
        relayed = cls(horizon, block_length, steps=min(hops, 1), exchange="relay", hops=hops)
        return replace(relayed, feedback=feedback, contexts=contexts)

    @property
    def nodes(self) -> bool:
        """Whether the agents are nodes, which write their own messages. A block is then one round."""
        return self.exchange == NODES

    @property
    def speaks_at_will(self) -> bool:
        """Whether an agent may be silent in a step. Its messages' fates are then worked out as it sends."""
        return self.exchange in (NODES, TRICKLE)

    @property
    def blocks(self) -> int:
        return -(-self.horizon // self.block_length)

    def block(self, number: int) -> Block:
        start = number * self.block_length
        length = min(self.block_length, self.horizon - start)
        probes = math.floor((number + 1) * self.probes) - math.floor(number * self.probes)
        return Block(number, start, length, min(probes, length * self.probes_per_round))

    def rounds_of(self, ticks: Ints) -> Ints:
        """The round in which each of these steps begins. Both count from 0, through the whole run."""
        numbers, steps = np.divmod(ticks, self.steps)
        starts = numbers * self.block_length
        return starts + steps * np.minimum(self.block_length, self.horizon - starts) // self.steps

    def seats(self, team: Team) -> list[range]:
        """The agents that each seat plays for."""
        return [range(team.agents)] if self.central else [range(i, i + 1) for i in range(team.agents)]

    @property
    def sends_messages(self) -> bool:
        return bool(self.steps) and not self.central

    def shared_spans(self) -> list[slice]:
        """Where each seat's shared numbers lie in a view."""
        ends = accumulate([sum(self.widths)] if self.central else self.widths, initial=0)
        return [slice(*bounds) for bounds in pairwise(ends)]


def power(horizon: int, exponent: float) -> int:
    return max(1, round(horizon**exponent))


def bandit_schedule(
    team: Team, horizon: int, length: int | None = None, steps: int | None = None
) -> Schedule:
    """Theorem 2: L = T^(7/9), K = T^(2/3) and δ = T^(-1/9) γ / (√N + 2)."""
    length = length or max(power(horizon, 7 / 9), steps or 0)
    steps = steps or min(power(horizon, 2 / 3), length)
    if steps > length:
        raise InputError(
            f"K is {steps} and L is {length}, but each of a block's K probes needs a round: K ≤ L"
        )
    schedule = Schedule(horizon, length, steps, steps, team.sizes, persistent=False)
    return with_delta(schedule, team, horizon ** (-1 / 9) * _gamma(team) / (math.sqrt(team.sites) + 2))


def bandit_probes(team: Team, horizon: int) -> int:
    """How many probes an agent makes in a whole run of the paper's bandit algorithms."""
    schedule = bandit_schedule(team, horizon)
    return sum(schedule.block(number).probes for number in range(schedule.blocks))


def with_delta(schedule: Schedule, team: Team, delta: float) -> Schedule:
    """The schedule with this δ, and α = 1 - (√N + 1) δ / γ."""
    limit = _gamma(team) / (math.sqrt(team.sites) + 1)
    alpha = 1 - delta / limit
    if alpha <= 0:
        raise InputError(
            f"delta {delta:g} makes alpha {alpha:.3g}, and alpha must be above 0: "
            f"with these sites and budgets, delta must be below {limit:.6g}"
        )
    return replace(schedule, delta=delta, alpha=alpha)


def violation_bound(team: Team, delta: float) -> float:
    """Theorem 5: a PB-SPR probe violates with probability at most 2 (N - κ) δ."""
    return 2 * (team.sites - sum(team.picks)) * delta


def _gamma(team: Team) -> float:
    return min(1.0, *(k / math.sqrt(n) for k, n in zip(team.budgets, team.sizes, strict=True)))
