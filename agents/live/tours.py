"""An agent that is told only its own gain can't see that a site has become worth more, so it tours its sites.

A site may have been tried while another agent was on it, and that agent may since have moved or died.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from ...protocol.state import Stateful

_STEADY, _ABSENT = 8, 3
"""Another agent has *vacated* a site if it was heard there in this many rounds, and then not in this many."""
_MEMORY, _LAPS, _BRISK_PACE = 200, 2, 0.4
_SLOW_PACE, _SLOW_ROUNDS = 0.1, 50


class Tours(Stateful):
    saved_attributes = ("counts", "vacancies", "brisk", "ahead")

    def __init__(self) -> None:
        self.counts: dict[tuple[str, str], tuple[int, int]] = {}
        """For an agent and its site: the rounds in which it was heard of, and those since the last one."""
        self.vacancies = 0.0
        """How many rounds had one, of about the last 200."""
        self.brisk = 0
        """The trials that are left of the laps that follow a vacancy."""
        self.ahead: list[int] = []
        """The sites that are left of this lap."""

    def trial(
        self, round_: int, plays: Mapping[str, Iterable[str]], sites: int, rng: np.random.Generator
    ) -> int:
        """The site to try in this round, or -1.

        In round t it tries one with chance min(0.1, 5 / t). A vacancy starts two laps, since another agent
        may be trying the same site, with chance 0.4 / (1 + vacancies): little, in a team that never rests.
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
