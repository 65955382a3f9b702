"""Local feedback over sets that the learner names, for learners that need more than the per-slot gains of
`gains.py`.

A *context* is a set of sites that the agent has heard of or is playing. Blocks have one round, and each query
is a context.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.move import Move
from ..model.schedule import Block
from ..model.site_lists import SiteLists
from .gains import LocalFeedback
from .kind import AgentRequests, ObjectiveCalls, Refusal


class AllGainsInContexts(LocalFeedback):
    """Answers (1, context, own site): the gain f(C + a) - f(C) of every own site a over each context C."""

    name = "all-gains"

    def ask(self, seats: range, move: Move, heard: Any, silent: Bools | None) -> AgentRequests:
        if isinstance(heard, dict) or not isinstance(heard, Iterable):
            raise TypeError("the schedule has contexts, so listen must return a list of collections of sites")
        mute = silent is not None and silent[0]  # a silenced agent has not played its sites
        contexts = [[] if mute else list(context) for context in heard]
        sites = np.array([site for context in contexts for site in context], self.entry)
        sizes = np.array([len(context) for context in contexts], int)
        return AgentRequests(np.full(len(sizes), seats.start), np.zeros_like(sizes), sizes, sites)

    def answer_shape(self, block: Block, queries: int, slots: int, sites: int) -> tuple[int, ...]:
        return 1, queries, sites

    def check(self, block: Block, queries: AgentRequests, plays: Bools, played: Bools) -> None:
        counts, allowed = np.bincount(queries.seats, minlength=1), self.schedule.contexts
        if counts[seat := int(counts.argmax())] > allowed:
            raise Refusal(seat, f"it named {counts[seat]} contexts, and its schedule allows {allowed}")
        super().check(block, queries, plays, played)
        unplayed = self._own(queries) & ~plays[0, queries.entries]
        queries.refuse(unplayed, "a context holds a site of its own that it did not play")

    def questions(self, queries: AgentRequests, plays: Bools) -> ObjectiveCalls:
        """One objective call for each context.

        Its `about` is a range of the agent's sites: the first, and how many.
        """
        team, count, named = self.team, len(queries.seats), queries.entries != -1
        which = np.arange(count).repeat(queries.sizes)
        sets = SiteLists.of_pairs(which[named], queries.entries[named], count, team.sites)
        offsets, told, every = team.roster.places[0], self._told(plays[0]), np.arange(team.sites)
        lasts = np.maximum(np.maximum.reduceat(every * told, offsets), offsets)
        firsts = np.minimum(np.minimum.reduceat(np.where(told, every, team.sites), offsets), lasts)
        stretches = np.column_stack([firsts, lasts - firsts + 1])
        return ObjectiveCalls(queries.seats, queries.rounds, sets, stretches[queries.seats])

    def evaluate(self, objectives: Any, questions: ObjectiveCalls) -> Floats:
        _, rounds, sets, stretches = questions
        return objectives.gains(rounds, sets, *stretches.T) if len(sets) else np.empty((0, 0))

    def answers(self, questions: ObjectiveCalls, values: Floats, plays: Bools) -> tuple[Floats, Ints]:
        offsets, sizes, _ = self.team.roster.places[:, questions.seats]
        which, places = (np.arange(self.team.most_sites) < sizes[:, None]).nonzero()
        sites = offsets[which] + places
        gains, told = np.full(len(sites), np.nan), self._told(plays[0])[sites]
        gains[told] = values[which[told], (sites - questions.about[which, 0])[told]]
        return gains, questions.seats[which]

    def memory(self, heard: int) -> int:
        return self._bytes(self.schedule.contexts * self.team.agents, heard)

    def _told(self, play: Bools) -> Bools:
        """The sites whose gains their agents are told."""
        return np.ones_like(play)


class OwnGainInContexts(AllGainsInContexts):
    """Like `AllGainsInContexts`, but with gains only for the sites played, and NaN for the others."""

    name = "own-gain"

    def _told(self, play: Bools) -> Bools:
        return play
