"""Demand points with a table of their distances to sites: covering within a radius, or the p-median."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from ...protocol.arrays import Floats, Ints
from ...protocol.errors import InputError
from ...protocol.model.team import Team
from ..objectives.benefit_table import BenefitTable
from ..objectives.geometry import fall_off
from ..readers.cells.source_table import DOUBT
from ..world import BaseWorld
from .events import Replay
from .scenario import Request, Scenario, title
from .tabular import Demand

if TYPE_CHECKING:
    from ..readers.trips import Trips

_MOST_PENALTY = 1e6
"""The most that an unreached point may cost, as a multiple of the longest distance.

Beyond it, rounding would hide the differences between distances.
"""


def _read(request: Request) -> "Trips":
    from ..readers.trips import read_trips

    given = request.settings
    return read_trips(
        (given.distances, request.read_options(given.distance_columns)),
        (given.events, request.read_options(given.event_columns)),
        (request.site_source, request.site_options),
        given.weight,
    )


def _build(request: Request) -> BaseWorld:
    """A world that replays the demand points in reach, in file order."""
    settings, radius = request.settings, request.settings.radius
    request.check_objective()
    if radius is None and (settings.falloff or settings.objective != "best-site"):
        which = "--falloff" if settings.falloff else f"--objective {settings.objective}"
        raise InputError(f"{which} needs --radius: without one, --distances poses the p-median")
    trips = request.inputs.once("distances", lambda: _read(request))
    ground_set, order = request.assign(trips.sites)
    points, sites, lengths = trips.points, np.argsort(order)[trips.columns], trips.lengths
    weights, team = trips.demand.weights, ground_set.team
    if radius is None:
        # Under further limits no agent need spend its budget, and all that is sure is that a set has a site.
        spending = Team(("",), (team.sites,), (1,)) if settings.limits else team
        benefits = _ceiling(points, sites, lengths, weights, spending) - lengths
    else:
        benefits = fall_off(request.falloff, lengths / radius)
    near = benefits > 0
    played = np.unique(points[near])
    if not len(played):
        raise InputError(
            f"no demand point is in reach: the least distance in {title(settings.distances)} is "
            f"{lengths.min():g}, and the radius is {radius:g}. Check the radius and its unit."
        )
    rows = np.full(len(weights), -1)
    rows[played] = np.arange(len(played))
    matrix = csr_array((benefits[near], (rows[points[near]], sites[near])), shape=(len(played), team.sites))
    table = BenefitTable(matrix, weights[played], settings.objective == "detection")
    bounds = np.append(np.arange(0, len(played), settings.batch or 1), len(played))
    world = Replay(ground_set, request.horizon_for(len(bounds) - 1), settings.seed, table, bounds)

    def distances(site: int) -> Floats:
        found, mine = np.full(len(weights), np.inf), (sites == site) & (lengths <= (radius or np.inf))
        found[points[mine]] = lengths[mine]
        return found

    located = None if np.isnan(trips.demand.positions).all() else trips.demand.positions
    world.points = Demand(rows, weights, trips.demand.ids, located, radius, distances)
    notes = [
        f"{len(played):,} demand points in reach; {len(weights) - len(played):,} out of reach of every site "
        f"were skipped. One pass is {len(bounds) - 1:,} rounds, in file order."
    ]
    if radius is None:
        notes.append(
            f"A point earns its weight × ({benefits[0] + lengths[0]:,.7g} − the distance to its site)."
        )
    elif radius > 10 * lengths.max():
        notes.append(
            f"{DOUBT}--radius is in the table's unit, and the longest distance is {lengths.max():g}."
        )
    world.notes = (*trips.notes, *notes)
    return world


def _ceiling(points: Ints, sites: Ints, lengths: Floats, weights: Floats, team: Team) -> float:
    """C, such that the benefit C − distance ranks sets by the weight that they reach, then by distance."""
    longest = float(lengths.max()) or 1.0
    groups, counts = np.unique(points * team.agents + team.owners[sites], return_counts=True)
    spare = np.subtract(team.sizes, team.budgets)[groups % team.agents]
    sure = groups[counts > spare] // team.agents  # an agent can't spend its budget without reaching these
    at_risk = weights[np.setdiff1d(points, sure)]
    if not at_risk.any():
        return 2 * longest
    # Two sets' reached weights differ by a multiple of `step`, which must outweigh all distances together.
    millionths = at_risk * 1e6
    whole = at_risk.max() < 1e9 and np.abs(millionths - millionths.round()).max() < 1e-3
    step = np.gcd.reduce(millionths.round().astype(np.int64)) / 1e6 if whole else 0.0
    return longest * (1 + weights.sum() / max(step, weights.sum() / _MOST_PENALTY))


_SETTINGS = ("distances", "events", "sites", "radius", "objective", "falloff", "batch", "weight")
DISTANCES = Scenario("--distances", _build, (*_SETTINGS, "event_columns", "distance_columns"))
