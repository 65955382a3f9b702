"""Playing a `pipage.World`, which only goes forwards, where the referee sees a whole block's plays first.

The plays are kept, and the simulation is stepped through them as the rounds are revealed. They are also all
of the state: to go back, it starts anew and plays them again.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...protocol import plugins, specs
from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.errors import InputError
from ...protocol.model.random_team import RandomTeam
from ...protocol.model.site_lists import SiteLists
from ...protocol.parameters import parameters_of, parsed
from .. import public_world
from ..config.settings import checked
from ..ground_sets import make_team
from ..limiting import impose_limits, needed_terms
from ..objectives import dense_table
from ..readers.cells.source_table import DOUBT
from ..world import BaseWorld, GroundSet, Review, RewardTotals, Rounds, Scene
from .own_terms import terms_of
from .scenario import Request, Scenario
from .simulation import Simulation
from .value_check import value_warning

_ENTRIES_IN_A_BATCH = 1 << 18


class Simulated(BaseWorld):
    adaptive, has_best_set = True, False

    def __init__(
        self, request: Request, kind: type[public_world.World], parameters: Mapping[str, Any], agents: int
    ) -> None:
        settings = request.settings
        self.start = partial(Simulation, kind, parameters, agents, settings.seed)
        self.copies: dict[str, Simulation] = {}
        """Running copies of the user's world, each made where and when it is first needed.

        The team plays "team", "behind" follows it a round later, and a random team plays "random".
        """
        first = self.start()
        world, self.tabular = first.world, first.tabular
        if settings.agents not in (None, len(first.sites)):
            raise InputError(
                f"agents is {settings.agents}, but the world {first.name} has {len(first.sites)}"
            )
        try:
            budget = checked("budget", settings.budget or world.budget)
            horizon = checked("horizon", settings.horizon or world.horizon)
            self.radio_range = None if world.radio_range is None else checked("radius", world.radio_range)
        except InputError as error:
            message = f"the world {first.name}: {error}"
            raise InputError(message.replace(": radius", ": radio_range")) from None
        team = make_team(list(map(str, first.sites)), tuple(map(len, first.sites.values())), budget)
        super().__init__(GroundSet(team, _site_ids(first)), horizon, settings.seed)
        if settings.limits:
            terms = terms_of(first, self.ground_set.ids, needed_terms(settings))
            self.ground_set = replace(self.ground_set, terms=terms)
            impose_limits(self, settings, terms.source)
        self.random_team = RandomTeam(self.team, horizon, settings.seed, self.constraint.limits)
        self.random_rewards: list[float] = []
        """The random team's rewards in the rounds that it has played. They follow from the seed alone."""
        self.plays: list[bytes] = []
        """The team's play in each round, as packed bits, without the parts that broke a budget or a limit."""
        self.scenes: dict[int, Scene | None] = {}
        self.moving = first.places() is not None
        self.batch = max(1, _ENTRIES_IN_A_BATCH // max(1, first.benefits().size)) if first.tabular else 1
        self.observes = "observe" in first.hooks
        self.has_reviews = bool(first.hooks - {"observe"})
        self.reviewed, self.reviews = 0, dict[int, tuple[str | None, dict[str, float]]]()
        """How many rounds have had their review, and what the world has said of later ones."""
        self.repeatable = self._try_out(first, self.start())
        if self.repeatable and not self.tabular:
            check = partial(value_warning, self.start, self.ground_set, self.random_team, horizon)
            if warning := request.inputs.once(("value check", team), check):
                self.warnings = (warning,)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the copies when this goes to a sweep's worker, since they may not be picklable."""
        return vars(self) | {"copies": {}}

    def observe(self, start: int, plays: Bools) -> None:
        counts = np.add.reduceat(plays, self.team.offsets[:-1], axis=1, dtype=int)
        kept = plays & (counts <= self.team.picks)[:, self.team.owners]
        if self.constraint.limits:
            kept &= self.constraint.allows(kept)[:, None]
        self.plays[start:] = map(bytes, np.packbits(kept, axis=1))

    def state(self) -> bytes:
        return b"".join(self.plays)

    def restore(self, state: bytes) -> None:
        self.copies = {}
        self.plays = list(map(bytes, np.frombuffer(state, np.uint8).reshape(-1, -(-self.team.sites // 8))))
        self.reviewed, self.reviews = len(self.plays), {}

    def at(self, round_: int) -> Simulation:
        """A copy that the team has played, as it is in this round.

        Nodes ask about a round once the next has begun. A second copy follows one round behind for that.
        """
        ahead = "team" in self.copies and self.copies["team"].round > round_
        copy = self._copy("behind" if ahead else "team", round_)
        for play in map(self._unpacked, self.plays[copy.round : round_]):
            if (now := copy.round) in self.scenes:
                self.scenes[now] = _scene(copy)
            if self.has_reviews and now >= self.reviewed and not ahead:
                self.reviews[now] = copy.reviewed_step(play)
            else:
                copy.step(play)
            if copy.warnings:
                self.warnings = tuple(sorted({*self.warnings, *copy.warnings}))
        return copy

    def observations(self, round_: int) -> list[bytes] | None:
        return self.at(round_).observations() if self.observes else None

    def review(self, start: int, stop: int) -> Review | None:
        if not self.has_reviews:
            return None
        name, self.reviewed = self.at(stop).name, stop
        breaches, metrics = zip(*map(self.reviews.pop, range(start, stop)), strict=True)
        for round_, given in enumerate(metrics, start + 1):
            if new := given.keys() - set(self.metric_names):
                raise InputError(
                    f"{name}.metrics returned {min(new)!r} in round {round_}, but not in round 1. Give every "
                    "name from the start, with None while it has no value."
                )
        table = np.array([[given.get(key, np.nan) for key in self.metric_names] for given in metrics])
        return Review(table, list(breaches))

    def recount(self, rounds: int) -> RewardTotals | None:
        if not self.repeatable:
            return None
        random, plays = sum(map(self.random_reward, range(rounds))), map(self._unpacked, self.plays[:rounds])
        return RewardTotals(random, sum(map(self.value, plays, range(rounds))) if self.plays else None)

    def random_reward(self, round_: int) -> float:
        """What the algorithm `random` earns in this round, with this seed."""
        while (next_round := len(self.random_rewards)) <= round_:
            copy = self._copy("random", next_round)
            while copy.round < next_round:
                copy.step(self.random_team.play(copy.round))
            self.random_rewards.append(_value(copy, self.random_team.play(next_round)))
        return self.random_rewards[round_]

    def other_random_teams(self) -> Iterator[float]:
        # The run itself has succeeded, so a world that fails on other plays only ends the comparison.
        with contextlib.suppress(InputError):
            for seed in itertools.count(self.seed + 1):
                copy, total = self.start(), 0.0
                team = RandomTeam(self.team, self.horizon, seed, self.constraint.limits)
                for play in map(team.play, range(self.horizon)):
                    total += _value(copy, play)
                    copy.step(play)
                yield total

    def value(self, chosen: Bools, round_: int) -> float:
        return _value(self.at(round_), chosen)

    def reveal(self, start: int, stop: int) -> "_SimulatedRounds":
        return (_TabularRounds if self.tabular else _SimulatedRounds)(self, start, stop)

    def places(self) -> Floats | None:
        return self.at(len(self.plays)).places()

    def expect_scenes(self, rounds: list[int]) -> None:
        self.scenes = dict.fromkeys(rounds)

    def scene(self, rounds: range) -> Scene:
        return self.scenes.get(rounds[-1]) or _scene(self.at(rounds[-1]))

    def _unpacked(self, play: bytes) -> Bools:
        return np.unpackbits(np.frombuffer(play, np.uint8), count=self.team.sites) > 0

    def _copy(self, name: str, round_: int) -> Simulation:
        """The copy of this name, started anew if there is none yet or it is past this round."""
        if name not in self.copies or self.copies[name].round > round_:
            self.copies[name] = self.start()
        return self.copies[name]

    def _try_out(self, *copies: Simulation) -> bool:
        """Play a round, so that a broken world fails before the run. Returns whether the copies agree."""
        play = self.random_team.play(0)
        for copy in copies:
            copy.targets()
            self.metric_names = tuple(copy.measured_step(play))  # `check` sees the team's own plays alone
        everything = np.ones(self.team.sites, bool)
        if len({(_value(copy, play), _value(copy, everything)) for copy in copies}) > 1:
            self.notes = (
                f"{DOUBT}two copies of the world {copies[0].name} differ under one seed, so its runs "
                "can't be repeated or resumed. Draw from rng alone, and keep all state in the instance.",
            )
        return not self.notes


class _SimulatedRounds(Rounds[Simulated]):
    def random_values(self) -> Floats:
        return np.array([self.world.random_reward(t) for t in range(self.start, self.stop)])


class _TabularRounds(_SimulatedRounds):
    def __init__(self, world: Simulated, start: int, stop: int) -> None:
        super().__init__(world, start, stop)
        self.tables = dense_table.stacked([world.at(t).benefits() for t in range(start, stop)])

    def gains_over(self, given: list[int], sites: slice) -> Floats:
        return dense_table.gains_over(self.tables[0], given, sites)

    def values(self, rounds: Ints, sets: SiteLists) -> Floats:
        return dense_table.served(self.tables, rounds, sets).sum(axis=1)

    def gradients(self, rounds: Ints, points: Floats, wanted: Bools) -> Floats:
        return dense_table.gradients(self.tables, rounds, points)

    def gains(self, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        return dense_table.gains(self.tables, rounds, sets, firsts, counts)


def _value(simulation: Simulation, chosen: Bools) -> float:
    if simulation.tabular:
        return float(simulation.benefits()[chosen].max(axis=0, initial=0).sum())
    return simulation.value(chosen)


def _scene(simulation: Simulation) -> Scene:
    targets, places, nothing = simulation.targets(), simulation.places(), np.empty((0, 2))
    return Scene(nothing if targets is None else targets, nothing if places is None else places)


def _site_ids(simulation: Simulation) -> tuple[str, ...]:
    """An id for each site: its own name if those all differ, or else with its agent's name, or a number."""
    for ids in (
        [_label(site) for _, site in simulation.listed],
        [f"{agent}-{_label(site)}" for agent, site in simulation.listed],
        [f"{agent}-{n + 1}" for agent, sites in simulation.sites.items() for n in range(len(sites))],
    ):
        if len(set(ids)) == len(ids) and not any(" at 0x" in one for one in ids):
            return tuple(ids)
    raise InputError(f"the agents of the world {simulation.name} need different names")


def _label(site: Any) -> str:
    return f"({', '.join(map(_label, site))})" if isinstance(site, tuple) else str(site)


def find_world(spec: Any) -> type[public_world.World]:
    """The subclass of `pipage.World` that `spec` is, or names in text such as `mine.py:Mine:size=3`."""
    name, _, given = specs.read(spec)
    if isinstance(spec, str) and ":" not in name:
        raise InputError(
            f"world must be file.py:Class or module:Class, not {spec!r}. A built-in world is a scenario: "
            "name one after the command, as in `pipage compare cameras`"
        )
    kind = plugins.load(name) if isinstance(spec, str) else given
    if not (isinstance(kind, type) and issubclass(kind, public_world.World)):
        raise InputError(f"the world {name} is not a subclass of pipage.World")
    return kind


def _build(request: Request) -> BaseWorld:
    spec = request.settings.world
    kind, texts = find_world(spec), specs.read(spec)[1]
    parameters = parsed(f"world {kind.__name__}", parameters_of(kind, "__init__"), texts)
    return Simulated(request, kind, parameters, len(request.agent_names(kind.agents)))


OWN_WORLD = Scenario("a world of your own", _build, ("world",), {"algorithm": "local-greedy"})
