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
    """The agents' requests, ordered by seat. Each is a round and a list of numbers, mostly sites."""

    seats: Ints
    rounds: Ints
    sizes: Ints
    entries: np.ndarray
    """The lists of all requests, end to end."""

    @classmethod
    def joined(cls, parts: Sequence["AgentRequests"]) -> "AgentRequests":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def refuse(self, faulty: Bools, reason: str) -> None:
        """If any entry is `faulty`, raise a Refusal for the seat that sent the first such entry."""
        if faulty.any():
            raise Refusal(self.seats[self.sizes.cumsum().searchsorted(faulty.argmax(), "right")], reason)


class ObjectiveCalls(NamedTuple):
    """The evaluations to make of the objectives, ordered by seat. Each call has a row in every field."""

    seats: Ints
    rounds: Ints
    points: Any
    """The sets to evaluate as SiteLists, or fractional points as (call, site)."""
    about: Ints
    """Numbers whose meaning is up to the kind of feedback."""

    def some(self, which: Ints | slice, start: int) -> "ObjectiveCalls":
        """The calls at the indexes `which`, with their rounds counted from `start`."""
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
    """Whether an objective call's answer is the value of its set. If not, `evaluate` gives it."""
    counts_probes = False
    """Whether objective calls count as probes, and as violations where they break the constraint."""

    def __init__(self, team: Team, schedule: Schedule) -> None:
        """The methods that an agent calls use only `team.sites`, since it may know no more of the team."""
        self.team, self.schedule = team, schedule
        self.entry: np.dtype = np.dtype(np.int32)
        """The dtype of `AgentRequests.entries`."""

    @abstractmethod
    def ask(self, seats: range, move: Move, heard: Any, silent: Bools | None) -> AgentRequests:
        """Build the requests of one seat, or of several if the learner plays for many.

        Nothing is asked in the `silent` rounds.
        """

    @abstractmethod
    def answer_shape(self, block: Block, queries: int, slots: int, sites: int) -> tuple[int, ...]:
        """The shape of the answer to one agent with this many queries, slots and own sites."""

    def told(self, move: Move, silent: Bools, answer: Floats) -> Floats:
        """The answer as a learner that was silenced gets it: NaN for what it could not ask."""
        return answer

    @abstractmethod
    def check(self, block: Block, queries: AgentRequests, plays: Bools, played: Bools) -> None:
        """Raise Refusal if the requests ask more than is allowed. `played` has every site played so far."""

    @abstractmethod
    def questions(self, queries: AgentRequests, plays: Bools) -> ObjectiveCalls: ...

    def memory(self, heard: int) -> int:
        """Bytes that the referee needs for a block beyond the commits, if `heard` plays reach an agent."""
        return 0

    def evaluate(self, objectives: Any, questions: ObjectiveCalls) -> Floats:
        """Compute a row of values, all of one width, for each objective call.

        `objectives` is a world's `Rounds`.
        """
        raise NotImplementedError

    @abstractmethod
    def answers(self, questions: ObjectiveCalls, values: Floats, plays: Bools) -> tuple[Floats, Ints]:
        """The numbers that the agents are told, seat after seat, and the seat of each."""
