"""An agent that is told only its own gain can't see that a site has become worth more, so it tours its sites.

A site may have been tried while another agent was on it, and that agent may since have moved or died.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from ...protocol.state import Stateful

_STEADY, _ABSENT = 8, 3
"""Another agent has *vacated* a site if it was heard there in `_STEADY` rounds, and then not in `_ABSENT`."""
_MEMORY, _LAPS, _BRISK_PACE = 200, 2, 0.4
_SLOW_PACE, _SLOW_ROUNDS = 0.1, 50


class Tours(Stateful):
    saved_attributes = ("counts", "vacancies", "brisk", "ahead")

    def __init__(self) -> None:
        self.counts: dict[tuple[str, str], tuple[int, int]] = {}
        """For each (agent, site): how many rounds it was heard in, and the rounds since the last one."""
        self.vacancies = 0.0
        """In how many of about the last 200 rounds a site was vacated."""
        self.brisk = 0
        """How many trials remain of the faster laps that start when a site is vacated."""
        self.ahead: list[int] = []
        """The sites still to be tried in this lap, which is one pass over all sites in random order."""

    def trial(
        self, round_: int, plays: Mapping[str, Iterable[str]], sites: int, rng: np.random.Generator
    ) -> int:
        """The site to try in this round, or -1.

        In round t the chance of a trial is min(0.1, 5 / t). A vacated site starts two laps over all sites:
        two, since another agent may be trying the same site. During them the chance is 0.4 / (1 + vacancies),
        which is small in a team that never rests.
        """
        self.vacancies *= 1 - 1 / _MEMORY
        if self._vacated(plays):
            self.vacancies, self.brisk, self.ahead = self.vacancies + 1, _LAPS * sites, []
        slow = _SLOW_PACE * min(_SLOW_ROUNDS / round_, 1)
        if rng.random() >= max(slow, _BRISK_PACE / (1 + self.vacancies) if self.brisk else 0):
            return -1
        self.brisk, self.ahead = max(self.brisk - 1, 0), self.ahead or rng.permutation(sites).tolist()
        return self.ahead.pop()

    def _vacated(self, plays: Mapping[str, Iterable[str]]) -> bool:
        pairs = ((agent, site) for agent, own in plays.items() for site in own)
        present = {pair: (self.counts.get(pair, (0, 0))[0] + 1, 0) for pair in pairs}
        missing = {pair: (n, gap + 1) for pair, (n, gap) in self.counts.items() if pair not in present}
        self.counts = present | {pair: count for pair, count in missing.items() if count[1] < _ABSENT}
        return any(n >= _STEADY and gap == _ABSENT for n, gap in missing.values())
