"""`--keep`: a world in which some sites exist already, and so join every set that is valued.

A scenario builds its world with the kept sites last, as one more agent that must pick them all (see
`ground_sets.set_aside`). `Keeping` hides that agent, so learners, referee and searches see only real choices.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.deadline import Deadline
from ...protocol.model.constraint import Constraint
from ...protocol.model.site_lists import SiteLists
from ...protocol.model.team import Team
from ..world import Average, BaseWorld, Hindsight, Rounds


class Keeping(BaseWorld):
    """Wraps the world `whole`, whose last agent owns the kept sites, and hides that agent."""

    def __init__(self, whole: BaseWorld) -> None:
        self.whole, every = whole, whole.ground_set
        team = Team(every.team.names[:-1], every.team.sizes[:-1], every.team.budgets[:-1])
        positions = None if every.positions is None else every.positions[: team.sites]
        ground_set = replace(every, team=team, ids=every.ids[: team.sites], positions=positions)
        # Attributes and methods that involve no set of sites are taken over from the wrapped world.
        for name in vars(BaseWorld).keys() - vars(Keeping).keys() - {"batches", "mean_values"}:
            if not name.startswith("_"):
                setattr(self, name, getattr(whole, name))
        super().__init__(ground_set, whole.horizon, whole.seed)
        owners = every.kept.team.names if every.kept else ()
        self.notes += tuple(
            f"All the sites of agent {name} are kept, so it has no choice to make and is not in the team."
            for name in owners
            if name not in team.names
        )

    def impose(self, constraint: Constraint) -> None:
        super().impose(constraint)
        self.whole.impose(_WithKept(self, constraint))

    def padded(self, sets: Any, fill: bool = True) -> Any:
        """Rows of sets or points, with a further column of `fill` for each kept site."""
        kept = np.full((*sets.shape[:-1], self.whole.team.sizes[-1]), fill, sets.dtype)
        return np.concatenate([sets, kept], axis=-1)

    def with_kept(self, sets: SiteLists) -> SiteLists:
        kept = np.arange(self.team.sites, self.whole.team.sites)
        sites = np.insert(sets.sites.astype(int), sets.bounds[1:].repeat(len(kept)), np.tile(kept, len(sets)))
        return SiteLists(sites, sets.sizes + len(kept), self.whole.team.sites)

    def value(self, chosen: Bools, round_: int) -> float:
        return self.whole.value(self.padded(chosen), round_)

    def reveal(self, start: int, stop: int) -> "_KeepingRounds":
        return _KeepingRounds(self, start, stop)

    def observe(self, start: int, plays: Bools) -> None:
        self.whole.observe(start, self.padded(plays))

    def hindsight(self) -> Hindsight | None:
        if not (whole := self.whole.hindsight()):
            return None
        kept = list(range(self.team.sites, self.whole.team.sites))
        return _KeepingHindsight(KeepingAverage(whole.average, kept), whole.slack, whole=whole, world=self)


class _WithKept(Constraint):
    """The wrapped world's constraint: the kept sites join random play, and count towards no limit."""

    def __init__(self, world: Keeping, others: Constraint) -> None:
        super().__init__(world.whole.team)
        self.world, self.others = world, others

    def allows(self, sets: Bools) -> Bools:
        return self.others.allows(sets[:, : self.others.team.sites])

    def random_sets(self, count: int, rng: np.random.Generator) -> Bools:
        return self.world.padded(self.others.random_sets(count, rng))


class _KeepingRounds(Rounds[Keeping]):
    def __init__(self, world: Keeping, start: int, stop: int) -> None:
        super().__init__(world, start, stop)
        self.whole = world.whole.reveal(start, stop)

    def values(self, rounds: Ints, sets: SiteLists) -> Floats:
        return self.whole.values(rounds, self.world.with_kept(sets))

    def gradients(self, rounds: Ints, points: Floats, wanted: Bools) -> Floats:
        gradients = self.whole.gradients(rounds, self.world.padded(points), self.world.padded(wanted, False))
        return gradients[:, : points.shape[1]]

    def gains(self, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        return self.whole.gains(rounds, self.world.with_kept(sets), firsts, counts)

    def random_values(self) -> Floats:
        return self.whole.random_values()


@dataclass(frozen=True, kw_only=True)
class _KeepingHindsight(Hindsight):
    whole: Hindsight
    world: Keeping

    def shortlist(self, candidates: Bools, deadline: Deadline) -> Bools:
        return self.whole.shortlist(self.world.padded(candidates), deadline)[:, : candidates.shape[1]]


@dataclass(frozen=True)
class KeepingAverage:
    """A mean objective in which the `kept` sites are added to every set."""

    whole: Average
    kept: list[int]

    def until(self, deadline: Deadline) -> "KeepingAverage":
        return KeepingAverage(self.whole.until(deadline), self.kept)

    def cover(self, sites: list[int]) -> Any:
        return self.whole.cover(self.kept + sites)

    def add(self, cover: Any, site: int) -> Any:
        return self.whole.add(cover, site)

    def remove(self, cover: Any, site: int, remaining: list[int]) -> Any:
        return self.whole.remove(cover, site, self.kept + remaining)

    def value(self, cover: Any) -> float:
        return self.whole.value(cover)

    def gains(self, cover: Any, sites: slice) -> Floats:
        return self.whole.gains(cover, sites)

    def seconds(self, sites: slice) -> float:
        return self.whole.seconds(sites)
