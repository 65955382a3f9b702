"""The Feedback contract: what may an agent ask about a block, and what is it told?

The agent calls `ask` and, once the answer is there, `answer_shape` and `told`. In between, the referee calls
`check`, `questions`, `evaluate` and `answers`, each once for the whole team. Only it holds the objectives.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.move import Move
from ..model.schedule import Block, Schedule
from ..model.team import Team


class AgentRequests(NamedTuple):
    """What agents ask, seat after seat. A query is a round and a list of numbers, mostly sites."""

    seats: Ints
    rounds: Ints
    sizes: Ints
    entries: np.ndarray
    """All the lists, end to end."""

    @classmethod
    def joined(cls, parts: Sequence["AgentRequests"]) -> "AgentRequests":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def refuse(self, faulty: Bools, reason: str) -> None:
        """Raise if any of the entries is `faulty`."""
        if faulty.any():
            raise Refusal(self.seats[self.sizes.cumsum().searchsorted(faulty.argmax(), "right")], reason)


class ObjectiveCalls(NamedTuple):
    """What the objectives are asked. Each has a row in every part, seat after seat."""

    seats: Ints
    rounds: Ints
    points: Any
    """SiteLists, or fractional points (question, site)."""
    about: Ints
    """Numbers whose meaning is up to the kind of feedback."""

    def some(self, which: Ints | slice, start: int) -> "ObjectiveCalls":
        """Those at these places, with their rounds counted from `start`."""
        return ObjectiveCalls(
            self.seats[which], self.rounds[which] - start, self.points[which], self.about[which]
        )


class Refusal(Exception):
    """A seat has asked more than is allowed."""

    def __init__(self, seat: Any, reason: str) -> None:
        super().__init__(reason)
        self.seat = int(seat)


class Feedback(ABC):
    name: ClassVar[str]
    local = False
    """Whether answers depend on the plays that an agent has heard of."""
    tells_reward = True
    """Whether agents hear the team's reward."""
    asks_values = True
    """Whether a question's answer is the value of its set. If not, `evaluate` gives it."""
    counts_probes = False
    """Whether questions count as probes, and as violations where they break the constraint."""

    def __init__(self, team: Team, schedule: Schedule) -> None:
        """An agent's methods use only the team's number of sites, since it may be told no more."""
        self.team, self.schedule = team, schedule
        self.entry: np.dtype = np.dtype(np.int32)
        """The type of the queries' entries."""

    @abstractmethod
    def ask(self, seats: range, move: Move, heard: Any, silent: Bools | None) -> AgentRequests:
        """For one seat, unless the learner plays for many. Nothing is asked in the `silent` rounds."""

    @abstractmethod
    def answer_shape(self, block: Block, queries: int, slots: int, sites: int) -> tuple[int, ...]:
        """For one agent with so many queries, slots and sites of its own."""

    def told(self, move: Move, silent: Bools, answer: Floats) -> Floats:
        """The answer as a learner that was silenced gets it: NaN for what it could not ask."""
        return answer

    @abstractmethod
    def check(self, block: Block, queries: AgentRequests, plays: Bools, played: Bools) -> None:
        """Raises Refusal. `played` has every site played so far."""

    @abstractmethod
    def questions(self, queries: AgentRequests, plays: Bools) -> ObjectiveCalls: ...

    def memory(self, heard: int) -> int:
        """Bytes that the referee needs for a block beyond the commits, if `heard` plays reach an agent."""
        return 0

    def evaluate(self, objectives: Any, questions: ObjectiveCalls) -> Floats:
        """A row of one width for each question, from the `Rounds` of a world."""
        raise NotImplementedError

    @abstractmethod
    def answers(self, questions: ObjectiveCalls, values: Floats, plays: Bools) -> tuple[Floats, Ints]:
        """The numbers that the agents are told, seat after seat, and the seat of each."""
