"""A table of scenarios and sites: each round draws one scenario, or plays those that the table gives it."""

from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from ...protocol.arrays import Floats, Ints
from ...protocol.errors import InputError
from ...protocol.model.seeds import adversary_stream
from ..config.settings import Settings
from ..objectives.benefit_table import BenefitTable
from ..readers.places import Sites
from ..world import BaseWorld, GroundSet
from .events import Replay
from .scenario import Request, Scenario, title
from .tabular import Demand, TableWorld


class DrawnRows(TableWorld):
    """One row a round, drawn by its probability. With `expected`, hindsight is the expectation instead."""

    def __init__(
        self,
        ground_set: GroundSet,
        horizon: int,
        seed: int,
        table: BenefitTable,
        probabilities: Floats,
        expected: bool,
    ) -> None:
        super().__init__(ground_set, horizon, seed, table)
        self.thresholds = np.cumsum(probabilities)
        self.thresholds /= self.thresholds[-1]
        if expected:
            self.shares = probabilities

    def rows(self, start: int, stop: int) -> tuple[Ints, Ints]:
        draws = adversary_stream(self.seed, start).random(stop - start)
        return np.searchsorted(self.thresholds, draws, side="right"), np.ones(stop - start, int)


def _build(request: Request) -> BaseWorld:
    """A world of the table's rows, with its columns in the team's order. Rows are drawn unless in rounds."""
    from ..readers.benefits import read_benefits

    settings, inputs = request.settings, request.inputs
    request.check_objective()
    options = request.read_options(settings.table_columns).naming(weight=settings.weight)
    undetected = Path(settings.undetected) if isinstance(settings.undetected, str) else settings.undetected
    sites = None if settings.sites is None else request.sites()
    known = frozenset(sites.ids if sites else ())
    read = inputs.once("table", lambda: read_benefits(settings.table, options, undetected, known))
    sites = sites or Sites(read.sites, None, None, None, False, [])
    ground_set, _ = request.assign(sites)
    notes = [*read.notes, *sites.notes]
    numbers = {site: n for n, site in enumerate(ground_set.ids)}
    shared = [(column, numbers[site]) for column, site in enumerate(read.sites) if site in numbers]
    if not shared:
        raise InputError(
            f"{title(settings.table)} and {title(settings.sites)} have no site in common: "
            f"one has {read.sites[0]!r}, the other {ground_set.ids[0]!r}"
        )
    if odd := set(read.sites) - set(numbers):
        notes.append(
            f"{len(odd):,} of the table's sites have no owner and were left out, such as {min(odd)!r}."
        )
    if odd := set(numbers) - set(read.sites):
        notes.append(f"{len(odd):,} owned sites are not in the table and are worth 0, such as {min(odd)!r}.")
    ends = tuple(zip(*shared, strict=True))
    to_team_order = csr_array((np.ones(len(shared)), ends), shape=(len(read.sites), len(numbers)))
    table = _as_objective(csr_array(read.matrix @ to_team_order), read.weights, settings)
    if read.rounds is None:
        expected = request.offline and settings.horizon is None
        world = DrawnRows(ground_set, request.horizon, settings.seed, table, read.probabilities, expected)
        world.points = Demand(
            np.arange(len(read.scenarios)), read.probabilities * read.weights, read.scenarios
        )
    else:
        bounds = np.append(0, np.cumsum(np.bincount(read.rounds)))
        world = Replay(ground_set, request.horizon_for(len(bounds) - 1), settings.seed, table, bounds)
        ids = [f"{id_} in round {n + 1}" for id_, n in zip(read.scenarios, read.rounds.tolist(), strict=True)]
        world.points = Demand(np.arange(len(ids)), read.weights, ids)
    world.notes = tuple(notes)
    return world


def _as_objective(benefits: csr_array, weights: Floats, settings: Settings) -> BenefitTable:
    benefits.sort_indices()
    if settings.objective == "coverage":
        weights = weights * benefits.max(axis=1).toarray().ravel()
        benefits.data[:] = 1.0
    if settings.objective == "detection" and benefits.data.max(initial=0) > 1:
        raise InputError(
            f"detection needs probabilities, but {title(settings.table)} has {benefits.data.max():g}"
        )
    return BenefitTable(benefits, weights, settings.objective == "detection")


TABLE = Scenario("a table", _build, ("table", "sites", "objective", "undetected", "weight", "table_columns"))
