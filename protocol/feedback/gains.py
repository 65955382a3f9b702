"""Local feedback: an agent is never told the team's reward, only its gains over the plays that it heard of.

An agent's queries are the sites of others that it believes were played, each with its round. With its own
play they make up H. Slot s of a round holds the s-th site that it played, in the order of the sites.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.move import Heard, Move
from ..model.schedule import Block, Schedule
from ..model.team import Team
from ..wire.messages import Commit
from .kind import Feedback, Questions


class LocalFeedback(Feedback):
    local = True
    tells_reward = asks_values = False

    def __init__(self, team: Team, schedule: Schedule) -> None:
        super().__init__(team, schedule)
        self.firsts = np.array(team.offsets[:-1])

    def told(self, move: Move, silent: Bools | None, answer: Floats) -> Floats:
        if silent is not None:
            answer[silent] = np.nan
        return answer

    def _unplayed(self, sites: Ints, played: Bools) -> str | None:
        if len(sites) and not (sites.min() >= 0 and sites.max() < len(played) and played[sites].all()):
            return "it claims to have heard of a site that has not been played"
        return None


class SlotGains(LocalFeedback):
    """One question for each slot and round: the gains of some own sites over H less that slot's site."""

    def __init__(self, team: Team, schedule: Schedule) -> None:
        super().__init__(team, schedule)
        self.picks, self.sizes = np.array(team.picks), np.array(team.sizes)
        self.slot_owners = np.repeat(np.arange(team.agents), self.picks)
        self.first_slots = np.cumsum(self.picks) - self.picks

    def ask(self, move: Move, heard: Heard, silent: Bools | None) -> tuple[Ints, np.ndarray]:
        sites = np.concatenate([np.empty((len(move.plays), 0), np.int32), *heard.values()], axis=1)
        rounds, places = (sites >= 0).nonzero()
        return rounds.astype(np.int32), sites[rounds, places].astype(np.int32)

    def refusal(self, block: Block, seat: int, commit: Commit, played: Bools) -> str | None:
        sites = commit.queries
        if sites.shape != commit.query_rounds.shape or sites.dtype != np.int32:
            return "what it heard is not a list of sites with one round each"
        if fault := self._unplayed(sites, played):
            return fault
        if (self.team.owners[sites] == seat).any():
            return "it claims to have heard of its own site from another agent"
        return None

    def questions(self, commits: list[Commit]) -> Questions:
        """They run through the team's slots, and through the rounds for each."""
        plays = np.concatenate([commit.plays for commit in commits], axis=1)
        length, owners = len(plays), self.team.owners
        believed = np.zeros((len(commits), *plays.shape), bool)
        believed[owners, :, np.arange(len(owners))] = plays.T
        for own, commit in zip(believed, commits, strict=True):
            own[commit.query_rounds, commit.queries] = True
        seats, rounds = self.slot_owners.repeat(length), np.tile(np.arange(length), len(self.slot_owners))
        sets, held = believed[seats, rounds], self._slot_sites(plays).ravel()
        sets[held >= 0, held[held >= 0]] = False
        return Questions(seats, rounds, sets, held)

    def answers(self, commits: list[Commit], values: Floats) -> list[Floats]:
        by_slot = values.reshape(len(self.slot_owners), len(commits[0].plays), -1)
        return [
            self._trimmed(by_slot[first : first + picks].swapaxes(0, 1), size)
            for first, picks, size in zip(self.first_slots, self.team.picks, self.team.sizes, strict=True)
        ]

    def memory(self) -> int:
        questions = self.schedule.block_length * len(self.slot_owners)
        return 4 * questions * (self.team.sites + self.answer_width() * 8)

    @abstractmethod
    def answer_width(self) -> int: ...

    @abstractmethod
    def _trimmed(self, gains: Floats, sites: int) -> Floats:
        """An agent's answer, from its (round, slot, answer width) gains."""

    def _slot_sites(self, plays: Bools) -> Ints:
        """(team's slot, round): the site in it, or -1."""
        rounds, sites = plays.nonzero()
        owners = self.team.owners[sites]
        groups = rounds * self.team.agents + owners
        slots = np.arange(len(sites)) - np.searchsorted(groups, groups)
        within = slots < self.picks[owners]  # a play over its budget has no more slots
        held = np.full((len(self.slot_owners), len(plays)), -1)
        held[(self.first_slots[owners] + slots)[within], rounds[within]] = sites[within]
        return held


class OwnGain(SlotGains):
    """(round, slot): f(H + a) - f(H) for the slot's site a. NaN for a slot that was left empty."""

    name = "own-gain"

    def evaluate(self, objectives: Any, questions: Questions) -> Floats:
        _, rounds, sets, held = questions
        gains = objectives.gains(rounds, sets, np.maximum(held, 0), np.ones_like(held))
        return np.where(held[:, None] >= 0, gains, np.nan)

    def answer_width(self) -> int:
        return 1

    def _trimmed(self, gains: Floats, sites: int) -> Floats:
        return gains[:, :, 0]


class AllGains(SlotGains):
    """(round, slot, own site): f(H + a) - f(H) for every own site a, as if it had been in that slot."""

    name = "all-gains"

    def evaluate(self, objectives: Any, questions: Questions) -> Floats:
        seats, rounds, sets, _ = questions
        return objectives.gains(rounds, sets, self.firsts[seats], self.sizes[seats])

    def answer_width(self) -> int:
        return max(self.team.sizes)

    def _trimmed(self, gains: Floats, sites: int) -> Floats:
        return gains[:, :, :sites]
