"""The Learner contract: what do I share, play and ask?"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from ..protocol import checks
from ..protocol.arrays import Floats
from ..protocol.model.limits import Limits
from ..protocol.model.move import Heard, Move
from ..protocol.model.schedule import Block, Schedule, power
from ..protocol.model.seeds import Role, stream
from ..protocol.model.team import Team
from ..protocol.state import Stateful

Hops = Annotated[
    int, checks.whole(0, checks.MOST_AGENTS), "how many links a play is relayed over; 0 sends nothing"
]


@dataclass(frozen=True)
class Seat:
    """A learner's place in the team."""

    team: Team
    schedule: Schedule
    seed: int
    agents: range
    """The agents that the learner plays for: one, unless the schedule is central or it `plays_for_many`."""
    names: tuple[str, ...] = ()
    """The name of each of those agents, or under a central schedule of the first."""
    team_limits: Limits | None = None
    """The limits that hold besides the budgets, for a learner that is told of the whole team."""

    @property
    def agent(self) -> int:
        """The agent's number in the team, from 0. With several agents, the first one's."""
        return self.agents.start

    @cached_property
    def span(self) -> slice:
        """The slice of the team's sites that this seat owns."""
        return slice(self.team.span(self.agents[0]).start, self.team.span(self.agents[-1]).stop)

    @cached_property
    def sites(self) -> int:
        """How many sites this seat owns."""
        return self.span.stop - self.span.start

    @cached_property
    def budget(self) -> int:
        """How many sites this seat picks at full budget."""
        return sum(map(self.team.picks_of, self.agents))

    def rng(self, block: Block, place: int = 0) -> np.random.Generator:
        """This agent's random numbers for this block. Each call starts them afresh.

        `place` picks another of its `agents`.
        """
        return stream(self.seed, Role.AGENT, self.agents[place], block.number)

    def shared_rng(self, block: Block) -> np.random.Generator:
        """Random numbers that are the same for every agent."""
        return stream(self.seed, Role.SHARED, block.number)


class Learner(Stateful):
    """One agent's algorithm. A subclass needs `act`, and usually `learn` and `preference`.

    For each block the agent calls `share`, `act` and `learn`, in that order. The keyword-only arguments of
    `__init__` and `plan` are the learner's parameters.
    """

    needs_team: ClassVar[bool] = True
    """Whether the learner needs the full roster.

    If False, under local feedback `seat.team` has only `agents` and `sites`.
    """
    plays_for_many: ClassVar[bool] = False
    """Whether one instance can play for several agents of a process that have equal numbers of sites and
    slots, exactly as separate instances would. Its inputs then have a first axis for the agents, and all that
    it saves or returns is ordered agent by agent. It is not inherited: a subclass must set it again."""

    def __init__(self, seat: Seat) -> None:
        self.seat = seat

    @classmethod
    def plan(cls, team: Team, horizon: int) -> Schedule:
        """By default: blocks of T^(1/3) rounds, with no probes and no messages."""
        return Schedule(horizon, power(horizon, 1 / 3))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        """The bytes that the learner needs at its peak, so that a run which can't fit is refused before it
        starts.

        The default allows a few arrays of floats for each round, step and own site.
        """
        return 48 * (seat.schedule.block_length + seat.schedule.steps) * seat.sites

    def share(self, block: Block) -> Floats:
        """(step, width): numbers in [0, 1] to spread by consensus. Called if the schedule has steps."""
        raise NotImplementedError("the schedule has consensus steps, so the learner needs a share method")

    def act(self, block: Block, views: Floats) -> Move:
        """Choose the block's plays and probes. Row k of `views` is all that the agents shared, as known here
        after k steps, with 0 for what has not been heard."""
        raise NotImplementedError("a learner needs an act method")

    def listen(self, block: Block, heard: Heard) -> Heard | Sequence[Iterable[int]]:
        """Under local feedback, choose which heard plays the gains are measured over. Called after `act`.

        If the schedule has `contexts`, return a list of sets of sites, each site heard of or in the own play.
        """
        return heard

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        """Learn from the team's reward in each round and each probe's value, which is NaN if the agent was
        silent.

        Under local feedback `rewards` is empty, and `values` has the gains of each round and slot.
        """

    def preference(self) -> Floats:
        """A score for each own site. The highest are the run's recommendation."""
        return np.zeros(self.seat.sites)
