"""The Learner contract: what do I share, play and ask?"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from ..protocol import checks
from ..protocol.arrays import Floats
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
    """The agents that it plays for: one, unless the schedule is central or the learner `plays_for_many`."""

    @property
    def agent(self) -> int:
        """Its number in the team, from 0."""
        return self.agents.start

    @cached_property
    def span(self) -> slice:
        """Its own sites among the team's."""
        return slice(self.team.span(self.agents[0]).start, self.team.span(self.agents[-1]).stop)

    @cached_property
    def sites(self) -> int:
        """How many sites it owns."""
        return self.span.stop - self.span.start

    @cached_property
    def budget(self) -> int:
        """How many sites it picks at full budget."""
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
    """Under local feedback, False spares it the roster: `seat.team` then has only `agents` and `sites`."""
    plays_for_many: ClassVar[bool] = False
    """Whether one of it can play for several agents of one process with as many sites and slots, just as
    they would apart. What it is told then has a first axis for them, and all that it saves or hands over goes
    agent by agent. A subclass has to say so again."""

    def __init__(self, seat: Seat) -> None:
        self.seat = seat

    @classmethod
    def plan(cls, team: Team, horizon: int) -> Schedule:
        """By default: blocks of T^(1/3) rounds, with no probes and no messages."""
        return Schedule(horizon, power(horizon, 1 / 3))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        """Bytes that it needs at its peak, so that a run which can't fit is refused before it starts.

        The default allows a few arrays of floats for each round, step and own site.
        """
        return 48 * (seat.schedule.block_length + seat.schedule.steps) * seat.sites

    def share(self, block: Block) -> Floats:
        """(step, width): numbers in [0, 1] to spread by consensus. Called if the schedule has steps."""
        raise NotImplementedError("the schedule has consensus steps, so the learner needs a share method")

    def act(self, block: Block, views: Floats) -> Move:
        """Row k of `views` is all that the agents shared, as known here after k steps; 0 where unheard."""
        raise NotImplementedError("a learner needs an act method")

    def listen(self, block: Block, heard: Heard) -> Heard | Sequence[Iterable[int]]:
        """Under local feedback, after `act`: the heard plays that its gains are to be measured over.

        If the schedule has `contexts`: a list of sets of sites, each of them heard of or in its own play.
        """
        return heard

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        """The team's reward in each round, and each probe's value: NaN if the agent was silent then.

        Under local feedback `rewards` is empty, and `values` has the gains of each round and slot.
        """

    def preference(self) -> Floats:
        """A score for each own site. The highest are the run's recommendation."""
        return np.zeros(self.seat.sites)
