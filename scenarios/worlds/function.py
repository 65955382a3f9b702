"""The user's own objective: `f(sites)`, or `f(sites, round)`, over a frozenset of site ids."""

import inspect
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...protocol import plugins
from ...protocol.arrays import Bools, Floats
from ...protocol.deadline import NEVER, Deadline
from ...protocol.errors import InputError
from ...protocol.model.seeds import Role, stream
from ...protocol.model.team import Team
from ...protocol.reals import as_real
from ..objectives.site_set import SiteSet
from ..world import BaseWorld, GroundSet, Hindsight, RewardTotals, Rounds
from .scenario import Request, Scenario
from .spot_check import spot_check

_RANDOM_CALLS = 4000
"""The calls that a run spends on estimating what random play earns, unless it has more rounds.

The gap closed is measured from that, so one random set a round would make it noise in a short run.
"""
_NOISY_DRAWS = 50
"""The fewest calls whose mean a search takes for a noisy function's value."""
_SAMPLED_ROUNDS = 200
_MEMORY = 1 << 16
_NOISY_HORIZON = 500
"""The calls whose mean `solve` reports for a noisy function, unless it is given a horizon."""
_NOISY_NOTE = (
    "The objective is noisy: it is not checked for being monotone and submodular, the best fixed set is an "
    "estimate with no bound, and digests don't repeat unless the function seeds itself."
)


class FunctionWorld(BaseWorld):
    batch = 64
    if_random = "If it is a random estimate, pass --noisy (noisy=True in Python)"

    def __init__(
        self,
        ground_set: GroundSet,
        horizon: int,
        seed: int,
        function: Callable[..., float],
        noisy: bool = False,
    ) -> None:
        super().__init__(ground_set, horizon, seed)
        self.function, self.noisy = function, noisy
        self.name = getattr(function, "__name__", "the objective")
        self.timed = _takes_round(function, self.name)
        self.ids = np.array(ground_set.ids, object)
        self.known: dict[bytes, float] = {}
        self.steady_random: float | None = None
        self.rounding = 0.0
        """How far below 0 a value may be and count as 0. The spot check measures it."""

    def value(self, chosen: Bools, round_: int) -> float:
        value = self.answer(chosen, round_)
        if value >= 0 or self.noisy:  # to clip noise would bias its mean
            return value
        if value < -self.rounding:
            raise InputError(
                f"{self.name} gave {value} for {self.shown(chosen, round_)}: values are finite and ≥ 0"
            )
        return 0.0

    def answer(self, chosen: Bools, round_: int) -> float:
        """What the function says, from memory where that must be the same."""
        if self.timed or self.noisy:
            return self.call(chosen, round_)
        key = np.packbits(chosen).tobytes()
        if key not in self.known:
            if len(self.known) > _MEMORY:
                self.known.clear()
            self.known[key] = self.call(chosen, round_)
        return self.known[key]

    def call(self, chosen: Bools, round_: int) -> float:
        sites = SiteSet(self.ids[chosen])
        try:
            value = self.function(sites, round_ + 1) if self.timed else self.function(sites)
        except Exception as error:
            raise InputError(
                f"{self.name} failed on {self.shown(chosen, round_)}: {type(error).__name__}: {error}"
            ) from error
        try:
            return as_real(value)
        except ValueError as error:
            raise InputError(
                f"{self.name} gave {error} for {self.shown(chosen, round_)}: values are finite real numbers"
            ) from None

    def shown(self, chosen: Bools, round_: int | None = None) -> str:
        ids = list(self.ids[chosen])
        when = f" in round {round_ + 1}" if self.timed and round_ is not None else ""
        return "{" + ", ".join(ids[:8]) + (", ..." if len(ids) > 8 else "") + "}" + when

    def reveal(self, start: int, stop: int) -> "_FunctionRounds":
        return _FunctionRounds(self, start, stop)

    def random_reward(self, round_: int) -> float:
        """Estimate what random play earns in this round.

        A function that is always the same is estimated once. Any other spreads the calls over the run.
        """
        if self.timed or self.noisy:
            return self._mean_of_random(-(-_RANDOM_CALLS // self.horizon), round_)
        if self.steady_random is None:
            self.steady_random = self._mean_of_random(_RANDOM_CALLS, 0)
        return self.steady_random

    def recount(self, rounds: int) -> RewardTotals | None:
        return None if self.noisy else RewardTotals(sum(map(self.random_reward, range(rounds))))

    def _mean_of_random(self, calls: int, round_: int) -> float:
        rng = stream(self.seed, Role.SAMPLING, round_, 1)
        if self.sample:
            sets = self.constraint.random_sets(calls, rng)
        else:
            sets = representative_sets(self.team, calls, rng)
        return math.fsum(self.value(chosen, round_) / len(sets) for chosen in sets)

    def hindsight(self) -> Hindsight:
        rounds: Sequence[int] = range(self.horizon if self.timed else 1)
        team = self.team
        sets = 2**team.sites if self.sample else math.prod(map(math.comb, team.sizes, team.picks))
        if len(rounds) > _SAMPLED_ROUNDS and (self.noisy or sets * len(rounds) > 500_000):
            sample = stream(self.seed, Role.SAMPLING).choice(self.horizon, _SAMPLED_ROUNDS, replace=False)
            return Hindsight(_FunctionAverage(self, sample.tolist()), math.inf)
        if self.noisy:
            return Hindsight(_FunctionAverage(self, [*rounds] * -(-_NOISY_DRAWS // len(rounds))), math.inf)
        return Hindsight(_FunctionAverage(self, rounds))


class _FunctionRounds(Rounds[FunctionWorld]):
    def random_values(self) -> Floats:
        return np.array([self.world.random_reward(t) for t in range(self.start, self.stop)])


@dataclass(frozen=True)
class _FunctionAverage:
    """The function's mean over `rounds`. A cover is the set itself, as booleans."""

    world: FunctionWorld
    rounds: Sequence[int]
    deadline: Deadline = NEVER

    def until(self, deadline: Deadline) -> "_FunctionAverage":
        return replace(self, deadline=deadline)

    def cover(self, sites: list[int]) -> Bools:
        return np.isin(np.arange(self.world.team.sites), sites)

    def add(self, cover: Bools, site: int) -> Bools:
        return cover | (np.arange(len(cover)) == site)

    def remove(self, cover: Bools, site: int, remaining: list[int]) -> Bools:
        return self.cover(remaining)

    def value(self, cover: Bools) -> float:
        total = 0.0
        for t in self.rounds:
            self.deadline.check()
            total += self.world.value(cover, t)
        return total / len(self.rounds)

    def gains(self, cover: Bools, sites: slice) -> Floats:
        values = [self.value(self.add(cover, site)) for site in range(sites.start, sites.stop)]
        return np.array(values) - self.value(cover)

    def seconds(self, sites: slice) -> float:
        return (2e-5 + 3e-6 * len(self.rounds)) * (sites.stop - sites.start)


def _takes_round(function: Callable[..., float], name: str) -> bool:
    try:
        signature = inspect.signature(function)
    except ValueError:  # a built-in such as len
        return False
    except TypeError:
        raise InputError(f"{name} is not a function") from None
    positional = [
        p for p in signature.parameters.values() if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
    ]
    required = [p for p in positional if p.default is p.empty]
    if len(required) > 2 or not signature.parameters:
        raise InputError(f"{name} must take (sites) or (sites, round)")
    return len(required) == 2 or (len(positional) > 1 and positional[1].name == "round")


def _build(request: Request) -> BaseWorld:
    settings, inputs = request.settings, request.inputs
    if settings.sites is None:
        raise InputError("a Python objective needs sites: their ids, and their owners or a number of agents")
    sites = request.sites()
    ground_set, _ = request.assign(sites)
    function = plugins.load(settings.objective) if isinstance(settings.objective, str) else settings.objective
    world = FunctionWorld(ground_set, request.horizon, settings.seed, function, settings.noisy)
    if settings.noisy:
        if request.offline and not (settings.horizon or world.timed):
            world.horizon = _NOISY_HORIZON
        first = np.arange(ground_set.team.sites) == 0
        inputs.once("trial call", lambda: world.call(first, 0))  # a broken function fails before the run
    else:
        world.rounding = inputs.once("spot check", lambda: spot_check(world))
    world.notes = (*sites.notes, _NOISY_NOTE) if settings.noisy else tuple(sites.notes)
    return world


FUNCTION = Scenario("a Python objective", _build, ("objective", "sites", "noisy"))


def representative_sets(team: Team, count: int, rng: np.random.Generator) -> Bools:
    """Plays whose mean value estimates random play's: all there are, if those are `count` or fewer.

    Otherwise `count` plays, each uniform, in groups that use an agent's sites equally often. What the sites
    earn on their own then cancels within a group, and only their overlap is left as noise.
    """
    if math.prod(map(math.comb, team.sizes, team.picks)) <= count:
        each = (itertools.combinations(range(team.sites)[team.span(i)], k) for i, k in enumerate(team.picks))
        members = np.array([sum(play, ()) for play in itertools.product(*each)])
        sets = np.zeros((len(members), team.sites), bool)
        np.put_along_axis(sets, members, True, axis=1)
        return sets
    sizes, picks = np.array(team.sizes)[team.owners], np.array(team.picks)[team.owners]
    groups, turns = np.divmod(np.arange(count), int(np.ceil(sizes / picks).max()))
    shuffled = np.argsort(rng.random((groups[-1] + 1, team.sites)) + team.owners, axis=1)
    return (shuffled[groups] + turns[:, None] * picks) % sizes < picks
