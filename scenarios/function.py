"""The user's own objective: `f(sites)`, or `f(sites, round)`, over a frozenset of site ids."""

import inspect
import math
from collections.abc import Callable

import numpy as np

from ..protocol.arrays import Bools, Floats, Ints
from ..protocol.errors import InputError
from ..protocol.seeds import Role, adversary_stream, stream
from .world import Ground, Hindsight, World

_SPOT_CHECKS = 100
_SAMPLED_ROUNDS = 200
_MEMORY = 1 << 16


class FunctionWorld(World):
    batch = 64

    def __init__(self, ground: Ground, horizon: int, seed: int, function: Callable[..., float]) -> None:
        super().__init__(ground, horizon, seed)
        self.function = function
        self.name = getattr(function, "__name__", "the objective")
        self.timed = _takes_round(function, self.name)
        self.ids = np.array(ground.ids, object)
        self.known: dict[bytes, float] = {}

    def value(self, chosen: Bools, round_: int) -> float:
        if self.timed:
            return self._call(chosen, round_ + 1)
        key = np.packbits(chosen).tobytes()
        if key not in self.known:
            if len(self.known) > _MEMORY:
                self.known.clear()
            self.known[key] = self._call(chosen)
        return self.known[key]

    def reveal(self, start: int, stop: int) -> "_Calls":
        return _Calls(self, start, stop)

    def hindsight(self) -> Hindsight:
        if not self.timed:
            return Hindsight(_FunctionAverage(self, [0]))
        everything = _FunctionAverage(self, range(self.horizon))
        sets = math.prod(map(math.comb, self.team.sizes, self.team.picks))
        if self.horizon <= _SAMPLED_ROUNDS or sets * self.horizon <= 500_000:
            return Hindsight(everything)
        sample = stream(self.seed, Role.SAMPLING).choice(self.horizon, _SAMPLED_ROUNDS, replace=False)
        return Hindsight(_FunctionAverage(self, sample.tolist()), math.inf)

    def spot_check(self) -> None:
        """Raise if random sets show that the function is not normalised, monotone and submodular."""
        rng, count = stream(0, Role.SAMPLING), self.team.sites
        for _ in range(_SPOT_CHECKS):
            t, site = int(rng.integers(self.horizon)), int(rng.integers(count))
            new = np.arange(count) == site
            large = (rng.random(count) < rng.random() * min(1, 2 * sum(self.team.picks) / count)) & ~new
            small = large & (rng.random(count) < rng.random())
            sets = (new & False, small, small | new, large, large | new)
            empty, of_small, of_small_new, of_large, of_large_new = (self.value(s, t) for s in sets)
            dust = 1e-7 * max(of_small_new, of_large_new)
            added = f"adding {self.ground.ids[site]!r} to"
            if empty > dust:
                fault = f"normalised: the empty set is worth {empty:g}, not 0"
            elif of_large_new < of_large - dust:
                fault = f"monotone: {added} {self._shown(large)} lowers {of_large:g} to {of_large_new:g}"
            elif of_small_new - of_small < of_large_new - of_large - dust:
                fault = (
                    f"submodular: {added} {self._shown(small)} gains {of_small_new - of_small:g}, but "
                    f"{added} the larger {self._shown(large)} gains {of_large_new - of_large:g}"
                )
            else:
                continue
            raise InputError(f"{self.name} is not {fault}" + (f" (round {t + 1})" if self.timed else ""))

    def _call(self, chosen: Bools, *round_: int) -> float:
        try:
            value = float(self.function(frozenset(self.ids[chosen]), *round_))
        except Exception as error:
            where = f"{self._shown(chosen)}" + (f" in round {round_[0]}" if round_ else "")
            raise InputError(f"{self.name} failed on {where}: {type(error).__name__}: {error}") from error
        if not -1e-12 <= value < math.inf:
            raise InputError(f"{self.name} gave {value} for {self._shown(chosen)}: values are finite and ≥ 0")
        return value

    def _shown(self, chosen: Bools) -> str:
        ids = list(self.ids[chosen])
        return "{" + ", ".join(ids[:8]) + (", ..." if len(ids) > 8 else "") + "}"


class _Calls:
    """Gradients and random play are sampled here: a black box has no closed form."""

    def __init__(self, world: FunctionWorld, start: int, stop: int) -> None:
        self.world, self.start, self.stop = world, start, stop

    def values(self, rounds: Ints, sets: Bools) -> Floats:
        return np.array(
            [self.world.value(s, self.start + t) for t, s in zip(rounds.tolist(), sets, strict=True)]
        )

    def gradients(self, rounds: Ints, points: Floats, wanted: Bools) -> Floats:
        """f(R + site) - f(R - site), for one random rounding R of each point."""
        samples = stream(self.world.seed, Role.SAMPLING, self.start, 0).random(points.shape) < points
        gradients = np.zeros(points.shape)
        for n, (t, base) in enumerate(zip((self.start + rounds).tolist(), samples, strict=True)):
            value = self.world.value(base, t)
            for site in np.flatnonzero(wanted[n]):
                other = base.copy()
                other[site] ^= True
                gradients[n, site] = (self.world.value(other, t) - value) * (-1 if base[site] else 1)
        return gradients

    def random_values(self) -> Floats:
        team = self.world.team
        sets = team.uniform_sets(
            self.stop - self.start, adversary_stream(self.world.seed, self.start * team.sites)
        )
        return self.values(np.arange(len(sets)), sets)


class _FunctionAverage:
    """A cover is the set itself."""

    def __init__(self, world: FunctionWorld, rounds: range | list[int]) -> None:
        self.world, self.rounds = world, rounds

    def cover(self, sites: list[int]) -> Bools:
        return np.isin(np.arange(self.world.team.sites), sites)

    def add(self, cover: Bools, site: int) -> Bools:
        return cover | (np.arange(len(cover)) == site)

    def remove(self, cover: Bools, site: int, remaining: list[int]) -> Bools:
        return self.cover(remaining)

    def value(self, cover: Bools) -> float:
        return sum(self.world.value(cover, t) for t in self.rounds) / len(self.rounds)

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
