"""One learner at work: what it shares, plays and asks in a block, checked, and what it is told."""

import math
import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, cast

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.feedback.kind import AgentRequests, Feedback
from ...protocol.model.briefing import Briefing
from ...protocol.model.move import HeardPlays
from ...protocol.model.schedule import Block
from ...protocol.model.team import Team
from ...protocol.state import join_states, split_state
from ..learner import Learner, Seat
from ..registry import Algorithm

_NO_VIEWS = np.empty((1, 0))


def batches(crew: Sequence[Briefing], kind: type[Learner]) -> list[range]:
    """Group a crew's seats by `Player`: one seat each, or runs of agents with equal numbers of sites and
    slots if the learner `plays_for_many`."""
    team, silenced = crew[0].team, crew[0].faults.silenced

    def likeness(seat: int) -> Any:
        if not vars(kind).get("plays_for_many") or seat in silenced:
            return seat
        span = team.span(seat)
        return span.stop - span.start, team.picks_of(seat)

    runs = (list(run) for _, run in groupby((briefing.seat for briefing in crew), likeness))
    return [range(run[0], run[-1] + 1) for run in runs]


class Player:
    def __init__(self, briefings: Sequence[Briefing], algorithm: Algorithm, feedback: Feedback) -> None:
        briefing, names = briefings[0], tuple(one.name for one in briefings)
        self.seats = seats = range(briefing.seat, briefing.seat + len(briefings))
        self.feedback = feedback
        self.faults, self.schedule = briefing.faults, briefing.schedule
        agents = range(briefing.team.agents) if self.schedule.central else seats
        # The team is a PartialRoster only if the learner says that it doesn't need the full one.
        self.seat = Seat(
            cast(Team, briefing.team), self.schedule, briefing.seed, agents, names, briefing.team_limits
        )
        self.silenced = [agent for agent in self.faults.silenced if agent in agents]
        self.learner = algorithm(self.seat)
        as_given = getattr(self.learner.listen, "__func__", None) is Learner.listen
        self.listens = self.schedule.contexts or not as_given

    def share(self, block: Block) -> list[Floats]:
        """The numbers that the learner shares in this block, checked, as one array for each seat."""
        path = _numbers(self.learner.share(block), "what share returned")
        shape = (self.schedule.steps, sum(self.schedule.widths[i] for i in self.seat.agents))
        if path.shape != shape or not 0 <= path.min() <= path.max() <= 1 + 1e-9:
            raise ValueError(f"share must return numbers in [0, 1] of shape {shape}")
        return list(np.minimum(path, 1.0).reshape(len(path), len(self.seats), -1).swapaxes(0, 1))

    def act(self, block: Block, counts: Counter[str], views: Sequence[Floats]) -> Bools:
        """The learner's plays, without an agent's sites in rounds where it is silenced.

        `views` has each seat's consensus views, if there are any.
        """
        seat = self.seat
        if (count := len(views)) > 1:
            self.move = self.learner.act(block, np.array(views))
        else:
            self.move = self.learner.act(block, views[0] if count else _NO_VIEWS)
        if not hasattr(self.move, "plays"):
            raise TypeError(f"act must return a pipage.Move, not {reprlib.repr(self.move)}")
        plays = _numbers(self.move.plays, "the Move's plays", bool)
        if plays.shape != (shape := (block.length, seat.sites)):
            raise ValueError(f"its plays have shape {plays.shape}, not (rounds, own sites) = {shape}")
        self.view = _numbers(() if self.move.view is None else self.move.view, "its view")
        if self.view.shape not in ((0,), (len(self.seats) * seat.team.sites,)):
            raise ValueError(f"its view is not {seat.team.sites} finite numbers")
        self.silent: Bools | None = None
        for agent in self.silenced:
            silent, sites = self.faults.silent_rounds(self.schedule, block, agent), seat.team.span(agent)
            counts["silent_rounds"] += int(silent.sum())
            plays = plays.copy()
            plays[silent, sites.start - seat.span.start : sites.stop - seat.span.start] = False
            self.silent = None if self.schedule.central else silent
        return plays

    def ask(self, block: Block, heard: Any) -> AgentRequests:
        """The block's requests for feedback. The learner's `listen` may first choose among the `heard`."""
        if isinstance(heard, HeardPlays) and self.listens:
            heard = self.learner.listen(block, heard.by_agent())
            if not (self.schedule.contexts or isinstance(heard, Mapping)):
                raise TypeError(f"listen must return a dict like the one it got, not {reprlib.repr(heard)}")
        queries, count = self.feedback.ask(self.seats, self.move, heard, self.silent), len(self.seats)
        own = (len(queries.seats) // count, self.seat.budget // count, self.seat.sites // count)
        shape = self.feedback.answer_shape(block, *own)
        self.answer_shape = (count, *shape) if count > 1 else shape
        self.answer_size = math.prod(self.answer_shape)
        return queries

    def preference(self) -> Floats:
        scores = _numbers(self.learner.preference(), "what preference returned")
        if scores.shape != (self.seat.sites,):
            raise ValueError(f"its preference has shape {scores.shape}, not ({self.seat.sites},)")
        return scores

    def learn(self, block: Block, rewards: Floats, answer: Floats) -> None:
        values = answer.reshape(self.answer_shape).copy()  # a copy, which the learner may change
        if self.silent is not None:
            values = self.feedback.told(self.move, self.silent, values)
        self.learner.learn(block, self.move, rewards.copy(), values)
        del self.move

    def states(self) -> list[dict[str, Any]]:
        """The learner's state split by seat, so that a run can resume with its agents in other processes."""
        state, count = type(self.learner).state(self.learner), len(self.seats)
        return [state] if count == 1 else split_state(state, count)

    def restore(self, states: Sequence[dict[str, Any]]) -> None:
        type(self.learner).restore(self.learner, states[0] if len(states) == 1 else join_states(states))

    def unsaved(self) -> str:
        """A warning if part of the learner can't be saved, or else "".

        A checkpoint without that part would give a wrong run after a crash.
        """
        if not (names := self.learner.unsaved()):
            return ""
        return (
            f"{type(self.learner).__name__}.{names[0]} can't be saved, so a crash or a resume starts the run "
            "over. List the attributes that change in saved_attributes, or override state and restore."
        )


def _numbers(value: Any, what: str, kind: type = float) -> Any:
    try:
        return np.asarray(value, kind)
    except (TypeError, ValueError):
        raise TypeError(f"{what} must be an array of numbers, not {reprlib.repr(value)}") from None
