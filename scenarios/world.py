"""The world contract: what is this round's objective? Users write the simpler class in public_world.py."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..protocol.arrays import Bools, Floats, Ints, slices
from ..protocol.deadline import Deadline
from ..protocol.errors import InputError
from ..protocol.model.constraint import CONSTRAINTS, Constraint
from ..protocol.model.seeds import Role, adversary_stream, stream
from ..protocol.model.site_lists import SiteLists
from ..protocol.model.team import Team
from .random_sample import RandomSample


class CostsAndGroups(NamedTuple):
    """What some sites cost, and which groups they are in, by their ids."""

    source: str
    """Where they come from, for messages."""
    costs: dict[str, float]
    """Each site's cost, or NaN if it has none."""
    groups: dict[str, str]
    """Each site's group, or empty text if it is in none."""


@dataclass(frozen=True)
class GroundSet:
    """The sites, in the team's order."""

    team: Team
    ids: tuple[str, ...]
    positions: Floats | None = None
    """(x, y), which is (longitude, latitude) where `geographic`."""
    geographic: bool = False
    kept: "GroundSet | None" = None
    """The sites that exist already, with their owners. `named` and `by_agent` add them to any set."""
    terms: CostsAndGroups | None = None
    open_budgets: frozenset[str] = frozenset()
    """The agents whose budget of 1 is only a default, which gives way to other limits."""

    def named(self, sites: Any) -> list[str]:
        """The ids of the sites with these numbers, and then those of the kept sites."""
        return [*(self.ids[site] for site in sites), *(self.kept.ids if self.kept else ())]

    def cost_of(self, sites: Any) -> float | None:
        """What these sites cost together, to 12 digits. None unless some limit is on costs."""
        if not (self.terms and (costs := self.terms.costs)):
            return None
        return float(f"{math.fsum(costs[self.ids[site]] for site in sites):.12g}")

    def by_agent(self, sites: Any) -> dict[str, list[str]]:
        """The ids of these sites and of the kept ones, listed under their owners' names."""
        owned: dict[str, list[str]] = {name: [] for name in self.team.names}
        for site in sorted(sites):
            owned[self.team.names[self.team.owners[site]]].append(self.ids[site])
        if kept := self.kept:
            for name, ids in kept.by_agent(range(kept.team.sites)).items():
                owned.setdefault(name, []).extend(ids)
        return owned


class Scene(NamedTuple):
    """What the report's animation shows of the world in one frame, as rows of x and y."""

    targets: Floats = np.empty((0, 2))
    places: Floats = np.empty((0, 2))
    """Where the agents stand. Empty if each stands at the centre of its sites."""


class RewardTotals(NamedTuple):
    """What random play and the team earned, in all, over a run's first rounds."""

    random: float
    team: float | None = None
    """The team's total, or None where it isn't known."""


class Review(NamedTuple):
    """What a world says of some rounds that have been played."""

    metrics: Floats
    """(round, metric), with NaN where the world gave none."""
    breaches: list[str | None]
    """For each round, the rule that its joint play broke."""


class Average(Protocol):
    """The mean of all rounds' objectives, for a search that builds sets site by site.

    A `cover` is whatever describes a set well enough to give its value and its marginal gains.
    """

    def until(self, deadline: Deadline) -> "Average":
        """The same, but its long computations raise OutOfTime once the deadline has passed."""
        ...

    def cover(self, sites: list[int]) -> Any: ...

    def add(self, cover: Any, site: int) -> Any:
        """The cover with one more site. It may reuse `cover`, so pass a `copy()` of one still needed."""
        ...

    def remove(self, cover: Any, site: int, remaining: list[int]) -> Any: ...

    def value(self, cover: Any) -> float: ...

    def gains(self, cover: Any, sites: slice) -> Floats: ...

    def seconds(self, sites: slice) -> float:
        """A rough cost of one `add` and one `gains`, from sizes alone."""
        ...


@dataclass(frozen=True)
class Hindsight:
    """What the search for the best fixed set is given: the mean objective, and how far to trust it."""

    average: Average
    slack: float = 0.0
    """The most by which `average` may miss a set's true mean value. Infinite for a mere sample."""
    annealing_seed: int | None = field(default=None, kw_only=True)
    """If it is set, the search begins by annealing. `average` must then be a table of coverage."""

    def shortlist(self, candidates: Bools, deadline: Deadline) -> Bools:
        """Drop candidates that a closer look rules out as the best, and put the likeliest first."""
        return candidates


class BaseWorld:
    """A sequence of objectives, one for each round.

    The least that a world needs is `value`. One that can value many sets at once overrides `reveal`.
    """

    adaptive = False
    """Whether later rounds depend on earlier plays. Such a world is not shared between runs."""
    seeded = True
    """Whether its rounds depend on the seed. If not, trials share one best fixed set."""
    has_best_set = True
    """Whether a best fixed set makes sense here. If not, it has no `hindsight`, and none is sought."""
    noisy = False
    """Whether the same question may get another answer each time."""
    may_be_scored_later = False
    """Whether the plays of many blocks may be valued at once, after the fact. Such a world runs no code of
    the user's, and gives a round the same values to the last bit whichever rounds are revealed with it."""
    moving = False
    """Whether the agents change `places`, and the geometric topology with them."""
    radio_range: float | None = None
    """The geometric topology's range, unless the user gives one."""
    reach: float | None = None
    """How far a site sees, where that is a distance."""
    square: float | None = None
    """The side of the region, where that is a square with a corner at the origin."""
    batch = 256
    """How many rounds to reveal at once."""
    constraint_name = "budgets"
    sample: RandomSample | None = None
    """Under limits besides the budgets, the plays from which random play's reward is estimated."""
    notes: tuple[str, ...] = ()
    """Notes for the user on how the input was read."""
    metric_names: tuple[str, ...] = ()
    """The columns of its reviews' metrics."""
    warnings: tuple[str, ...] = ()
    """Warnings for the user on what the world has done since the run began."""

    def __init__(self, ground_set: GroundSet, horizon: int, seed: int) -> None:
        self.ground_set, self.team, self.horizon, self.seed = ground_set, ground_set.team, horizon, seed
        self.constraint = CONSTRAINTS[self.constraint_name](self.team)

    def impose(self, constraint: Constraint) -> None:
        """Before anything is played, take another constraint, whose team may have other budgets."""
        self.constraint, self.team = constraint, constraint.team
        self.ground_set = replace(self.ground_set, team=self.team)
        self.sample = RandomSample(constraint)

    def value(self, chosen: Bools, round_: int) -> float:
        """f^t(S): what these sites earn in this round, counted from 0."""
        raise NotImplementedError("a world needs a value method, or a reveal method")

    def reveal(self, start: int, stop: int) -> "Rounds[Any]":
        """The objectives of rounds `start` to `stop`."""
        return Rounds(self, start, stop)

    def hindsight(self) -> Hindsight | None:
        """The mean objective, in which the best fixed set is sought. None where no such set makes sense."""
        return None

    def prepare(self, start: int, stop: int) -> None:
        """A hint, given while the agents work: these rounds come next."""

    def observe(self, start: int, plays: Bools) -> None:
        """See the plays from round `start` on. A round's objective may use only earlier rounds' plays."""

    def state(self) -> Any:
        """What `observe` has changed, as plain data."""

    def restore(self, state: Any) -> None:
        pass

    def observations(self, round_: int) -> list[bytes] | None:
        """What each agent senses as this round begins, packed. The earlier rounds have been observed."""
        return None

    def review(self, start: int, stop: int) -> Review | None:
        """The metrics and breaches of rounds that have just been observed, if the world has any."""
        return None

    def recount(self, rounds: int) -> RewardTotals | None:
        """The rewards of the first rounds, worked out anew; None unless the user's code decides them.

        That code may read files of its own, which `check_unchanged` can check in no other way.
        """
        return None

    def other_random_teams(self) -> Iterator[float] | None:
        """The total rewards of further random teams, each in a copy of the world that only it plays.

        None where random play is valued on the rounds that the team itself met.
        """
        return None

    def check_unchanged(self, rounds: int, recorded: RewardTotals) -> None:
        """Refuse to go on with work whose first rounds no longer earn what was recorded for them."""
        for now, then in zip(self.recount(rounds) or (), recorded, strict=False):
            if now is not None and then is not None and not math.isclose(now, then, rel_tol=1e-9):
                raise InputError(
                    "the world or the objective no longer gives the rewards that are recorded for the rounds "
                    "played. If data or code that it reads has changed, put the original back, or start anew"
                )

    def places(self) -> Floats | None:
        """(agent, axis): where the agents stand now. None if each stands at the centre of its sites."""
        return None

    def expect_scenes(self, rounds: list[int]) -> None:
        """A hint, for a world that can't look back: `scene` will be asked for these rounds."""

    def scene(self, rounds: range) -> Scene:
        """The picture of the last of these rounds, once it is observed. Rare targets may come from all."""
        return Scene()

    def demand(self) -> Floats:
        """A sample of the places where reward arises, for the report's map."""
        return np.empty((0, 2))

    def batches(self, start: int, stop: int) -> Iterator[tuple[slice, "Rounds[Any]"]]:
        """The rounds in batches, each with its place counted from `start`."""
        for part in slices(stop - start, limit=self.batch):
            yield part, self.reveal(start + part.start, start + part.stop)

    def mean_values(self, sets: Bools) -> Floats:
        """Each set's mean value over the horizon."""
        totals = np.zeros(len(sets))
        for part, objectives in self.batches(0, self.horizon):
            count = part.stop - part.start
            totals += objectives.values_of_all(count, sets).sum(axis=0)
        return totals / self.horizon


AnyWorld = TypeVar("AnyWorld", bound=BaseWorld)


class Rounds(Generic[AnyWorld]):
    """The objectives of rounds `start` to `stop`, which `rounds` counts from 0.

    These methods treat the world's `value` as a black box, and sample what has no closed form.
    """

    def __init__(self, world: AnyWorld, start: int, stop: int) -> None:
        self.world, self.start, self.stop = world, start, stop

    def values(self, rounds: Ints, sets: SiteLists) -> Floats:
        """f^t(S) for each pair of a round and a set."""
        pairs = zip(sets.each_row(), (self.start + rounds).tolist(), strict=True)
        return np.array([self.world.value(chosen, t) for chosen, t in pairs])

    def values_of_all(self, count: int, sets: Bools) -> Floats:
        """(round, set), for the first `count` rounds."""
        rounds, which = np.divmod(np.arange(count * len(sets)), len(sets))
        return self.values(rounds, SiteLists.of_rows(sets)[which]).reshape(count, -1)

    def gradients(self, rounds: Ints, points: Floats, wanted: Bools) -> Floats:
        """∇F^t(x) for each pair of a round and a point. Entries that are not `wanted` may be anything.

        Here: f(R + site) - f(R - site), for one random rounding R of each point.
        """
        samples = stream(self.world.seed, Role.SAMPLING, self.start, 0).random(points.shape) < points
        gradients = np.zeros(points.shape)
        for n, (t, base) in enumerate(zip((self.start + rounds).tolist(), samples, strict=True)):
            value = self.world.value(base, t)
            for site in np.flatnonzero(wanted[n]):
                other = base.copy()
                other[site] ^= True
                gradients[n, site] = (self.world.value(other, t) - value) * (-1 if base[site] else 1)
        return gradients

    def gains(self, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        """f^t(S + a) - f^t(S) for each pair of a round and a set.

        Row n has the gains of the `counts[n]` sites a from `firsts[n]` on, and is padded with 0.
        """
        gains = np.zeros((len(sets), counts.max()))
        for row, t, chosen, first, count in zip(gains, rounds, sets.each_row(), firsts, counts, strict=True):
            absent = np.flatnonzero(~chosen[first : first + count])
            larger = np.tile(chosen, (len(absent) + 1, 1))
            larger[np.arange(1, len(larger)), first + absent] = True
            values = self.values(np.full(len(larger), t), SiteLists.of_rows(larger))
            row[absent] = values[1:] - values[0]
        return gains

    def gains_over(self, given: list[int], sites: slice) -> Floats:
        """What each of `sites` adds to one set in the first round. `given` lists the set in rising order."""
        one = SiteLists(np.array(given, int), np.array([len(given)]), self.world.team.sites)
        first, count = np.array([sites.start]), np.array([sites.stop - sites.start])
        return self.gains(np.zeros(1, int), one, first, count)[0]

    def random_values(self) -> Floats:
        """What random play at full budget earns in each round, on average."""
        world, count = self.world, self.stop - self.start
        rng = adversary_stream(world.seed, self.start * world.team.sites)
        return self.values(np.arange(count), SiteLists.of_rows(world.constraint.random_sets(count, rng)))
