"""Located events, played in time order against sites with a radius."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from ...protocol.arrays import Floats, Ints
from ...protocol.errors import InputError
from ...protocol.words import flag
from ..config.settings import Settings
from ..objectives.benefit_table import BenefitTable
from ..objectives.geometry import benefits_within, nearest_gap
from ..readers.alignment import align
from ..readers.places import Events, read_events
from ..world import BaseWorld, GroundSet
from .scenario import Request, Scenario, title
from .tabular import Demand, TableWorld

_DATA = Path(__file__).parents[1] / "data"


class Replay(TableWorld):
    """Rows in order, starting over at the end. Round r of a pass has rows `bounds[r]` to `bounds[r + 1]`."""

    seeded = False

    def __init__(
        self, ground_set: GroundSet, horizon: int, seed: int, table: BenefitTable, bounds: Ints
    ) -> None:
        super().__init__(ground_set, horizon, seed, table)
        self.bounds = bounds
        self.batch = int(np.clip(4096 * (len(bounds) - 1) // bounds[-1], 1, 256))

    def rows(self, start: int, stop: int) -> tuple[Ints, Ints]:
        rounds = np.arange(start, stop) % (len(self.bounds) - 1)
        firsts = self.bounds[rounds]
        return firsts, self.bounds[1:][rounds] - firsts

    def demand(self) -> Floats:
        if self.points is None or self.points.positions is None:
            return super().demand()
        places = self.points.positions[self.points.rows >= 0]
        return places[:: -(-len(places) // 1500)]


def _build(request: Request) -> BaseWorld:
    settings, inputs = request.settings, request.inputs
    request.check_objective()
    if missing := [flag(name) for name in ("events", "sites", "radius") if getattr(settings, name) is None]:
        raise InputError(
            f"events need --events, --sites and --radius, or else --distances; missing: {', '.join(missing)}"
        )
    if settings.batch and settings.period:
        raise InputError("give --batch or --period, not both")
    options = request.read_options(settings.event_columns).naming(weight=settings.weight)
    sites = request.sites()
    with_ids = request.offline and settings.out is not None  # only an answer's files name the events
    events, sites = inputs.once(
        ("events", with_ids),
        lambda: align(read_events(settings.events, options, with_ids), sites, settings.radius or 0),
    )
    ground_set, order = request.assign(sites)
    table, played = inputs.once(order.tobytes(), lambda: _event_table(request, events, ground_set))
    bounds = _round_bounds(settings, events, played)
    rounds = len(bounds) - 1
    horizon = request.horizon_for(rounds)
    by = "file" if events.times is None else "time"
    reach = (
        f"{len(played):,} events in reach; {len(events.weights) - len(played):,} out of reach of every "
        f"site were skipped. One pass is {rounds:,} rounds, in {by} order."
    )
    world, rows = Replay(ground_set, horizon, settings.seed, table, bounds), np.full(len(events.weights), -1)
    rows[played] = np.arange(len(played))
    world.points = Demand(rows, events.weights, events.ids, events.positions, settings.radius)
    world.notes = (*events.notes, *sites.notes, reach)
    return world


def _event_table(request: Request, events: Events, ground_set: GroundSet) -> tuple[BenefitTable, Ints]:
    """The table of the events in reach, in time order, and each one's place in the input."""
    settings, falloff = request.settings, request.falloff
    assert ground_set.positions is not None and settings.radius
    order = (
        np.arange(len(events.weights)) if events.times is None else np.argsort(events.times, kind="stable")
    )
    benefits = benefits_within(
        events.positions[order], ground_set.positions, ground_set.geographic, settings.radius, falloff
    )
    reached = np.flatnonzero(np.diff(benefits.indptr))
    if not len(reached):
        raise InputError(_why_out_of_reach(settings, events, ground_set))
    starts = np.append(benefits.indptr[reached], benefits.indptr[-1])
    shape, played = (len(reached), ground_set.team.sites), order[reached]
    benefits = csr_array((benefits.data, benefits.indices, starts), shape=shape)
    return BenefitTable(benefits, events.weights[played], settings.objective == "detection"), played


def _why_out_of_reach(settings: Settings, events: Events, ground_set: GroundSet) -> str:
    sites, geographic, radius = ground_set.positions, ground_set.geographic, settings.radius
    assert sites is not None and radius
    gap, unit = nearest_gap(events.positions, sites, geographic), " km" if geographic else ""
    swapped = nearest_gap(events.positions[:, ::-1], sites, geographic) < radius
    hint = "The two coordinates look swapped in one of them." if swapped else "Check the radius and its unit."
    return (
        f"no event in reach: the nearest in {title(settings.events)} is {gap:,.4g}{unit} from a site in "
        f"{title(settings.sites)}, and the radius is {radius:g}{unit}. {hint}"
    )


def _round_bounds(settings: Settings, events: Events, played: Ints) -> Ints:
    """The first row of each round of one pass, and then the number of rows."""
    if not settings.period:
        return np.append(np.arange(0, len(played), settings.batch or 1), len(played))
    if events.times is None:
        raise InputError(f"--period needs times, and {title(settings.events)} has no time column")
    windows = events.times[played] // settings.period
    return np.concatenate([[0], np.flatnonzero(np.diff(windows)) + 1, [len(played)]])


def _earthquakes(request: Request) -> BaseWorld:
    shipped = {"events": _DATA / "earthquakes.csv", "sites": _DATA / "airports.csv"}
    missing = {name: file for name, file in shipped.items() if getattr(request.settings, name) is None}
    return _build(replace(request, settings=replace(request.settings, **missing)))


_SETTINGS = (
    "events",
    "sites",
    "radius",
    "objective",
    "falloff",
    "batch",
    "period",
    "weight",
    "event_columns",
)
EVENTS = Scenario("events", _build, _SETTINGS)
EARTHQUAKES = Scenario(
    "A week of earthquakes in California and Nevada, watched from 60 airports by 4 agents.",
    _earthquakes,
    _SETTINGS,
    {"radius": 100.0},
)
