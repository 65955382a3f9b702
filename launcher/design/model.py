"""A rough model of what a network earns, which is quick enough to be asked about every link.

An agent leans towards the sites that look best once it has allowed for the plays that it hears of. It earns
what those sites add to all the plays. So news is worth most where it would turn an agent from a site that
another has taken, and nothing where it has no better site to turn to.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ...protocol.arrays import Floats, padded_ranges
from ...protocol.model.team import Team
from .overlaps import Overlaps
from .routes import Routes

_DOUBT = 0.2
"""A site that looks better by this share of the agent's mean gain is e times as likely to be played."""
_MOST_NUMBERS = 2_000_000


class Model:
    """Predicts a network's reward from the overlaps that were measured in trials."""

    def __init__(self, team: Team, measured: Sequence[Overlaps]) -> None:
        sites, self.real = padded_ranges(np.array(team.offsets[:-1]), np.array(team.sizes))
        alone, taken = (np.concatenate(parts) for parts in zip(*measured, strict=True))
        overlapping = ((taken.max(axis=0)[:, sites] > 0) & self.real).any(axis=2).T
        self.hearers, self.speakers = np.nonzero(overlapping)
        """The pairs in which the speaker's play ever took from a site of the hearer."""
        some = slice(None, None, 1 + len(alone) * len(self.hearers) * sites.shape[1] // _MOST_NUMBERS)
        self.alone = (alone[some][:, sites] * self.real).transpose(1, 2, 0)
        self.taken = 0.999 * taken[some][:, self.speakers[:, None], sites[self.hearers]].transpose(1, 2, 0)
        mean = self.alone.mean(axis=2).sum(axis=1) / team.sizes
        self.scale = _DOUBT * np.where(mean > 0, mean, 1)[:, None, None]
        self.true = self._looks(np.ones((team.agents,) * 2))

    def reward(self, heard: Floats) -> float:
        """The team's reward, where `heard[i, j]` is the share of j's news that reaches i."""
        return float(self._earned(self._looks(heard), slice(None)).sum())

    def worth(self, heard: Floats) -> Floats:
        """For each hearer and speaker, what it would add to hear all of the speaker's news."""
        looks, hearers = self._looks(heard), self.hearers
        informed = looks[hearers] * (1 - self.taken) / self._left(heard)
        worth = np.zeros_like(heard)
        worth[hearers, self.speakers] = (
            self._earned(informed, hearers) - self._earned(looks, slice(None))[hearers]
        )
        return worth.clip(0)

    def at_stake(self, heard: Floats) -> Floats:
        """For each hearer and speaker, how much more all of the speaker's news earns than none of it."""
        hearers, stakes = self.hearers, np.zeros_like(heard)
        deaf = self._looks(heard)[hearers] / self._left(heard)
        informed = deaf * (1 - self.taken)
        stakes[hearers, self.speakers] = self._earned(informed, hearers) - self._earned(deaf, hearers)
        return stakes.clip(0)

    def _left(self, heard: Floats) -> Floats:
        """(pair, site, round): the share of a site's gain that the hearer thinks the speaker leaves it."""
        return 1 - heard[self.hearers, self.speakers, None, None].astype(np.float32) * self.taken

    def _looks(self, heard: Floats) -> Floats:
        """(agent, site, round): what each site seems to be worth."""
        looks, (agents, firsts) = self.alone.copy(), np.unique(self.hearers, return_index=True)
        if len(agents):
            looks[agents] *= np.multiply.reduceat(self._left(heard), firsts)
        return looks

    def _earned(self, looks: Floats, agents: slice | np.ndarray) -> Floats:
        """What each of these agents truly earns, if it picks its site by these appearances."""
        leaning = np.exp((looks - looks.max(axis=1, keepdims=True)) / self.scale[agents])
        leaning *= self.real[agents, :, None]
        return ((leaning * self.true[agents]).sum(axis=1) / leaning.sum(axis=1)).mean(axis=1)


def onward(heard: Floats, passed: float) -> Floats:
    """The share of each one's news that each agent sends, if it passes on `passed` of what it hears."""
    return np.maximum(heard * passed, np.eye(len(heard)))


def heard_with(heard: Floats, routes: Routes, added: Iterable[int], passed: float) -> Floats:
    """The shares that are heard once these routes exist too. News takes its likeliest path."""
    for route in added:
        (a, b), (forth, back), sent = routes.ends[route], routes.chances[route], onward(heard, passed)
        over = np.maximum(forth * np.outer(sent[:, b], sent[a]), back * np.outer(sent[:, a], sent[b]))
        heard = np.maximum(heard, over)
    return heard
