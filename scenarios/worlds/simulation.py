"""One copy of a `pipage.World`. Every call of the user's code is here, and every answer is checked."""

import contextlib
import copy
import inspect
import math
import operator
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.errors import InputError, describe
from ...protocol.model.seeds import Role, stream
from ...protocol.reals import as_real
from ...protocol.wire.bodies import pack_body
from ..public_world import World

_HOOKS = {"observe": ("agent",), "check": ("played",), "metrics": ()}
"""Optional methods, with the arguments that each takes."""
_READ_ONCE = ("budget", "horizon", "radio_range")


class Simulation:
    def __init__(self, kind: type[World], parameters: Mapping[str, Any], agents: int, seed: int) -> None:
        self.name, self.round, self.seed = kind.__name__, 0, seed
        self.tabular = kind.benefits is not World.benefits
        if self.tabular == (kind.value is not World.value):
            raise InputError(f"the world {self.name} must define one of benefits and value")
        self.rng = stream(seed, Role.ADVERSARY)
        self.world: World = self._call("__init__", kind, agents, self.rng, **parameters)
        self.hooks = {name for name in _HOOKS if _is_hook(self.world, name)}
        self.sites = self._own_sites()
        self.listed = [(agent, site) for agent, sites in self.sites.items() for site in sites]
        self._benefits: Floats | None = None
        self.warnings = {
            f"{self.name}.{name} is never called by Pipage: it would have to take "
            f"({', '.join(('self', *arguments))})."
            for name, arguments in _HOOKS.items()
            if name not in self.hooks and _overrides(self.world, name)
        }
        self._read_once = {name: copy.copy(getattr(self.world, name)) for name in _READ_ONCE}

    def benefits(self) -> Floats:
        """This round's table of benefits, as (site, target)."""
        if self._benefits is None:
            table = self._array("benefits", (None, len(self.listed)), "(targets, sites)")
            if table is None or (table < 0).any():
                raise self._fault(
                    "benefits", "None" if table is None else f"a negative number, {table.min():g}"
                )
            self._benefits = table.T.copy()
        return self._benefits

    def value(self, chosen: Bools) -> float:
        try:
            value = as_real(self._call("value", self.world.value, self._by_agent(chosen)))
        except InputError:
            raise
        except ValueError as error:
            raise self._fault("value", f"{error}, not a finite number,") from None
        if value < -1e-9:
            raise self._fault("value", f"a negative number, {value:g},")
        return value

    def step(self, played: Bools) -> None:
        if self.tabular:
            self.benefits()  # it may draw random numbers, so no round goes without its call
        self._call("step", self.world.step, self._by_agent(played))
        self._follow_sites()
        for name, first in self._read_once.items():
            if not _same(getattr(self.world, name), first):
                self.warnings.add(
                    f"The world {self.name} changed its {name} during the run, which has no effect: only "
                    "what __init__ sets is read."
                )
        self.round, self._benefits = self.round + 1, None

    def observations(self) -> list[bytes]:
        """What each agent senses in this round, packed."""
        with self._own_draws("observe"):
            seen = [self._call("observe", self.world.observe, agent) for agent in self.sites]
        try:
            return list(map(pack_body, seen))
        except ValueError as error:
            raise self._fault("observe", f"something that {error},") from None

    def reviewed_step(self, played: Bools) -> tuple[str | None, dict[str, float]]:
        """Take a `step`, and return the rule that the play broke, if any, and the metrics after it."""
        breach = None
        if "check" in self.hooks:
            if self.tabular:
                self.benefits()
            with self._own_draws("check"):
                breach = self._call("check", self.world.check, self._by_agent(played))
            if not isinstance(breach, str | None):
                raise self._fault("check", f"{reprlib.repr(breach)}, not text or None,")
        return breach or None, self.measured_step(played)

    def measured_step(self, played: Bools) -> dict[str, float]:
        """Take a `step`, and return the metrics after it."""
        self.step(played)
        if "metrics" not in self.hooks:
            return {}
        self.round -= 1  # for its messages and its draws, it still belongs to the round that was played
        metrics = self._metrics()
        self.round += 1
        return metrics

    def _metrics(self) -> dict[str, float]:
        with self._own_draws("metrics"):
            metrics = self._call("metrics", self.world.metrics)
        try:
            return {str(name): math.nan if value is None else float(value) for name, value in metrics.items()}
        except (AttributeError, TypeError, ValueError, OverflowError):
            raise self._fault("metrics", f"{reprlib.repr(metrics)}, not a dict of numbers,") from None

    @contextlib.contextmanager
    def _own_draws(self, hook: str) -> Iterator[None]:
        """Switch `rng` to a stream of this hook's own for a while.

        Not every copy of the world calls the hooks, and all must draw the same numbers elsewhere.
        """
        bits, before = self.rng.bit_generator, self.rng.bit_generator.state
        bits.state = stream(self.seed, Role.OBSERVING, self.round, [*_HOOKS].index(hook)).bit_generator.state
        try:
            yield
        finally:
            bits.state = before

    def _follow_sites(self) -> None:
        """Take up any change to the world's `sites`. Each agent's list must keep its length."""
        if self._same_sites():
            return
        self.sites, before = self._own_sites(), self.listed
        self.listed = [(agent, site) for agent, own in self.sites.items() for site in own]
        if [agent for agent, _ in self.listed] != [agent for agent, _ in before]:
            raise InputError(
                f"the world {self.name} changed its agents or their numbers of sites{self._when('step')}, "
                "but those must stay as __init__ set them. Let a site be a lasting thing, such as a move or "
                "a place in a queue, and change what it is worth."
            )
        comparable = type(before[0][1]).__eq__ is not object.__eq__
        if comparable and not _same(self.listed, before):
            self.warnings.add(
                f"The world {self.name} changed its sites during the run. Agents know a site by its place in "
                "the list, and results name it as it was in round 1."
            )

    def _same_sites(self) -> bool:
        """Whether the world still lists the very objects that it did. That is usual, and quick to see."""
        sites = getattr(self.world, "sites", None)
        if type(sites) is not dict or not set(map(type, sites.values())) <= {list, tuple, range}:
            return False
        shapes = [([*own], [*map(len, own.values())]) for own in (sites, self.sites)]
        both = (chain.from_iterable(own.values()) for own in (sites, self.sites))
        return shapes[0] == shapes[1] and all(map(operator.is_, *both))

    def attribute(self, name: str) -> Any:
        """The world's attribute of this name, or None."""
        return self._call(name, getattr, self.world, name, None)

    def places(self) -> Floats | None:
        return self._array("places", (len(self.sites), 2), "(agents, 2)")

    def targets(self) -> Floats | None:
        return self._array("targets", (None, 2), "(targets, 2)")

    def _by_agent(self, chosen: Bools) -> dict[Any, list[Any]]:
        sites: dict[Any, list[Any]] = {agent: [] for agent in self.sites}
        for number in chosen.nonzero()[0].tolist():
            agent, site = self.listed[number]
            sites[agent].append(site)
        return sites

    def _own_sites(self) -> dict[Any, list[Any]]:
        sites = getattr(self.world, "sites", None)
        if isinstance(sites, Mapping) and sites and all(map(_is_sequence, sites.values())):
            return {agent: list(own) for agent, own in sites.items()}
        raise InputError(
            f"the world {self.name} must set sites to a dict from each agent's name to a list of one or more "
            f"sites, not {reprlib.repr(sites)}"
        )

    def _array(self, method: str, shape: tuple[int | None, int], meaning: str) -> Floats | None:
        """Call a method of the world, and check that it gives None or a finite array of this shape.

        None in `shape` allows any number of rows. `meaning` describes the shape in messages.
        """
        answer = self._call(method, getattr(self.world, method))
        if answer is None:
            return None
        try:
            array = np.asarray(answer.toarray() if hasattr(answer, "toarray") else answer)
            array = array.astype(float, casting="unsafe" if array.dtype == object else "same_kind")
        except (TypeError, ValueError):
            raise self._fault(method, f"{reprlib.repr(answer)}, not an array of numbers,") from None
        if array.shape == (0,) and shape[0] is None:
            return np.empty((0, shape[1]))
        if array.ndim != 2 or array.shape != (len(array) if shape[0] is None else shape[0], shape[1]):
            wanted = f"({'any' if shape[0] is None else shape[0]}, {shape[1]})"
            raise self._fault(method, f"the shape {array.shape}, not {meaning} = {wanted},")
        if not np.isfinite(array).all():
            row, column = np.argwhere(~np.isfinite(array))[0]
            raise self._fault(method, f"{array[row, column]} at [{row}, {column}]".replace("nan", "NaN"))
        return array

    def _call(self, method: str, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the world {self.name} failed in {method}{self._when(method)}: {describe(error)}"
            ) from error

    def _fault(self, method: str, what: str) -> InputError:
        return InputError(f"{self.name}.{method} returned {what}{self._when(method)}")

    def _when(self, method: str) -> str:
        return "" if method == "__init__" else f" in round {self.round + 1}"


def _overrides(world: World, name: str) -> bool:
    method = getattr(world, name)
    return callable(method) and getattr(method, "__func__", None) is not getattr(World, name)


def _is_hook(world: World, name: str) -> bool:
    """Whether the world overrides this optional method, with the arguments that it should take.

    It may have an attribute or a method of its own by that name, which is then left alone.
    """
    try:
        inspect.signature(getattr(world, name)).bind(*_HOOKS[name])
    except (TypeError, ValueError):
        return False
    return _overrides(world, name)


def _same(one: Any, other: Any) -> bool:
    """As ==, but also where arrays are among the items."""
    try:
        return bool(one == other)
    except ValueError:
        if not (isinstance(one, Collection) and isinstance(other, Collection)):
            return False
        return len(one) == len(other) and all(map(_same, one, other))


def _is_sequence(sites: Any) -> bool:
    """Whether this is a sequence of one or more sites. A set is not, since its order varies by process."""
    unordered = isinstance(sites, str | bytes | set | frozenset | Iterator)
    return not unordered and hasattr(sites, "__len__") and len(sites) > 0
