"""Local feedback over sets that the learner names, for one that needs other gains than each slot's over H.

A *context* is a set of sites that the agent has heard of or is playing. Blocks have one round. An agent's
queries are its contexts end to end, each closed by -1.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.move import Move
from ..model.schedule import Block
from ..wire.messages import Commit
from .gains import LocalFeedback
from .kind import Questions


class AllGainsInContexts(LocalFeedback):
    """(1, context, own site): f(C + a) - f(C) for every own site a."""

    name = "all-gains"

    def ask(self, move: Move, heard: Any, silent: Bools | None) -> tuple[Ints, np.ndarray]:
        if isinstance(heard, dict) or not isinstance(heard, Iterable):
            raise TypeError("the schedule has contexts, so listen must return a list of collections of sites")
        mute = silent is not None and silent[0]  # its own sites have not been played
        closed = ([*(() if mute else (site for site in context if site != -1)), -1] for context in heard)
        sites = np.array([site for context in closed for site in context], np.int32)
        return np.zeros(len(sites), np.int32), sites

    def refusal(self, block: Block, seat: int, commit: Commit, played: Bools) -> str | None:
        sites, span = commit.queries, self.spans[seat]
        if sites.shape != commit.query_rounds.shape or sites.dtype != np.int32 or (sites[-1:] != -1).any():
            return "its contexts are not lists of sites"
        named = sites[sites != -1]
        if (count := len(sites) - len(named)) > self.schedule.contexts:
            return f"it named {count} contexts, and its schedule allows {self.schedule.contexts}"
        if fault := self._unplayed(named, played):
            return fault
        own = named[(span.start <= named) & (named < span.stop)] - span.start
        return (
            None if commit.plays[0, own].all() else "a context holds a site of its own that it did not play"
        )

    def questions(self, commits: list[Commit]) -> Questions:
        """Each is about a stretch of its agent's sites: the first, and how many."""
        sites = np.concatenate([commit.queries for commit in commits])
        ends, counts = sites == -1, _counts(commits)
        sets = np.zeros((sum(counts), self.team.sites), bool)
        sets[np.cumsum(ends)[~ends], sites[~ends]] = True
        seats = np.repeat(np.arange(len(commits)), counts)
        stretches = np.array([self._stretch(commit.plays[0]) for commit in commits])
        stretches[:, 0] += self.firsts
        return Questions(seats, np.zeros(len(seats), int), sets, stretches[seats])

    def evaluate(self, objectives: Any, questions: Questions) -> Floats:
        _, rounds, sets, stretches = questions
        return objectives.gains(rounds, sets, *stretches.T) if len(sets) else np.empty((0, 0))

    def answers(self, commits: list[Commit], values: Floats) -> list[Floats]:
        answers = []
        for commit, gains in zip(commits, np.split(values, np.cumsum(_counts(commits))[:-1]), strict=True):
            first, count = self._stretch(play := commit.plays[0])
            answer = np.full((1, len(gains), len(play)), np.nan)
            if len(gains):
                answer[0, :, first : first + count] = gains[:, :count]
            answers.append(np.where(self._told(play), answer, np.nan))
        return answers

    def memory(self) -> int:
        return 4 * self.schedule.contexts * self.team.agents * (self.team.sites + 8 * max(self.team.sizes))

    def _stretch(self, play: Bools) -> tuple[int, int]:
        told = self._told(play).nonzero()[0]
        return (int(told[0]), int(told[-1] - told[0]) + 1) if len(told) else (0, 1)

    def _told(self, play: Bools) -> Bools:
        """The own sites whose gains the agent is told."""
        return np.ones_like(play)


class OwnGainInContexts(AllGainsInContexts):
    """The same for the sites that were played, and NaN for the others."""

    name = "own-gain"

    def _told(self, play: Bools) -> Bools:
        return play


def _counts(commits: list[Commit]) -> list[int]:
    return [int((commit.queries == -1).sum()) for commit in commits]
