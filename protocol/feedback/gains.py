"""Local feedback: an agent is never told the team's reward, only its gains over the plays that it heard of.

An agent's queries list sites of others that it believes were played in a round; -1 stands for no site. With
its own play they make up H. Slot s of a round holds the s-th site that it played, in the order of the sites.
"""

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, ranges
from ..model.move import HeardPlays, Move
from ..model.schedule import Block
from ..model.site_lists import SiteLists
from .kind import AgentRequests, Feedback, ObjectiveCalls

_BYTES_FOR_A_SITE = 100
"""The memory for each site in an objective call, including all temporary arrays on the way to its answer."""


def slot_sites(plays: Bools, owners: Ints, picks: Ints, slots: int) -> Ints:
    """(agent, round, slot): the site that the slot holds, or -1.

    Sites beyond an agent's `picks` are left out.
    """
    rounds, sites = plays.nonzero()
    agents = owners[sites]
    groups = rounds * len(picks) + agents
    places = np.arange(len(sites)) - groups.searchsorted(groups)
    within = places < picks[agents]
    held = np.full((len(picks), len(plays), slots), -1)
    held[agents[within], rounds[within], places[within]] = sites[within]
    return held


class LocalFeedback(Feedback):
    local = True
    tells_reward = asks_values = False

    def told(self, move: Move, silent: Bools, answer: Floats) -> Floats:
        answer[silent] = np.nan
        return answer

    def check(self, block: Block, queries: AgentRequests, plays: Bools, played: Bools) -> None:
        sites = queries.entries
        known = (sites >= 0) & (sites < len(played)) & played.take(sites, mode="clip")
        queries.refuse(~known & (sites != -1), "it claims to have heard of a site that has not been played")

    def _own(self, queries: AgentRequests) -> Bools:
        """For each entry, whether it is a site of the agent that asks."""
        askers = queries.seats.repeat(queries.sizes)
        return (self.team.owners[queries.entries] == askers) & (queries.entries != -1)

    def _bytes(self, questions: int, heard: int) -> int:
        sites = (heard + 1) * self.team.most_picks
        return questions * (_BYTES_FOR_A_SITE * sites + 32 * self.team.most_sites)


class SlotGains(LocalFeedback):
    """One objective call per slot and round: the gains of some own sites over H less that slot's site."""

    def ask(self, seats: range, move: Move, heard: Any, silent: Bools | None) -> AgentRequests:
        """List the sites that each seat has heard of in each round.

        `heard` is all that the relay has brought, or the dict that the learner's `listen` returned, or a list
        of sites for each seat, which holds for the whole block.
        """
        length = len(move.plays)
        if isinstance(heard, list):
            lists = [sites for sites in heard for _ in range(length)]
            hearers, rounds = np.divmod(np.arange(seats.start * length, seats.stop * length), length)
            entries = np.fromiter(chain.from_iterable(lists), self.entry)
            return AgentRequests(hearers, rounds, np.fromiter(map(len, lists), int), entries)
        if isinstance(heard, HeardPlays):
            hearers, sites = heard.hearers, heard.sites
        else:
            sites = np.concatenate([np.empty((length, 0), np.int32), *heard.values()], axis=1)
            hearers, sites = np.array(seats), np.maximum(sites, -1)
        count = len(hearers) * length
        rounds, sizes = np.arange(count) % length, np.full(count, sites.shape[-1])
        return AgentRequests(hearers.repeat(length), rounds, sizes, sites.ravel().astype(self.entry))

    def check(self, block: Block, queries: AgentRequests, plays: Bools, played: Bools) -> None:
        super().check(block, queries, plays, played)
        queries.refuse(self._own(queries), "it claims to have heard of its own site from another agent")

    def questions(self, queries: AgentRequests, plays: Bools) -> ObjectiveCalls:
        """The objective calls, ordered by the team's slots and then by round."""
        team, length, (picks, owners, places) = self.team, len(plays), self._slots
        held = slot_sites(plays, team.owners, picks, team.most_picks)[owners, :, places].ravel()
        named, (when, own) = queries.entries != -1, plays.nonzero()
        seats = np.concatenate([queries.seats.repeat(queries.sizes)[named], team.owners[own]])
        rounds = np.concatenate([queries.rounds.repeat(queries.sizes)[named], when])
        sites = np.concatenate([queries.entries[named], own])
        counts = picks[seats]  # each slot's set is its agent's H, less the slot's own site
        first_slots = owners.searchsorted(np.arange(team.agents))
        which = ranges(first_slots[seats], counts) * length + rounds.repeat(counts)
        kept = (sites := sites.repeat(counts)) != held[which]
        sets = SiteLists.of_pairs(which[kept], sites[kept], len(held), team.sites)
        return ObjectiveCalls(owners.repeat(length), np.arange(len(held)) % length, sets, held)

    def answers(self, questions: ObjectiveCalls, values: Floats, plays: Bools) -> tuple[Floats, Ints]:
        order = np.lexsort((questions.rounds, questions.seats))
        seats, widths = questions.seats[order], self._asked(questions)[1][order]
        return values[order][np.arange(values.shape[1]) < widths[:, None]], seats.repeat(widths)

    def memory(self, heard: int) -> int:
        return self._bytes(self.schedule.block_length * self.team.slots, heard)

    def _asked(self, questions: ObjectiveCalls) -> tuple[Ints, Ints]:
        """For each objective call, the first site whose gain it asks for, and the number of sites."""
        raise NotImplementedError

    @cached_property
    def _slots(self) -> tuple[Ints, Ints, Ints]:
        """Each agent's number of slots; each slot's agent; and each slot's index within its agent."""
        picks = np.array(self.team.picks)
        return picks, np.arange(len(picks)).repeat(picks), ranges(0 * picks, picks)


class OwnGain(SlotGains):
    """Answers (round, slot): the gain f(H + a) - f(H) of the slot's site a, or NaN for an empty slot."""

    name = "own-gain"

    def answer_shape(self, block: Block, queries: int, slots: int, sites: int) -> tuple[int, ...]:
        return block.length, slots

    def evaluate(self, objectives: Any, questions: ObjectiveCalls) -> Floats:
        gains = objectives.gains(questions.rounds, questions.points, *self._asked(questions))
        return np.where(questions.about[:, None] >= 0, gains, np.nan)

    def _asked(self, questions: ObjectiveCalls) -> tuple[Ints, Ints]:
        return np.maximum(questions.about, 0), np.ones_like(questions.about)


class AllGains(SlotGains):
    """Answers (round, slot, own site): f(H + a) - f(H) for every own site a, as if it were in that slot."""

    name = "all-gains"

    def answer_shape(self, block: Block, queries: int, slots: int, sites: int) -> tuple[int, ...]:
        return block.length, slots, sites

    def evaluate(self, objectives: Any, questions: ObjectiveCalls) -> Floats:
        return objectives.gains(questions.rounds, questions.points, *self._asked(questions))

    def _asked(self, questions: ObjectiveCalls) -> tuple[Ints, Ints]:
        firsts, sizes, _ = self.team.roster.places[:, questions.seats]
        return firsts, sizes
