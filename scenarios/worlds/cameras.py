"""`cameras`: each camera picks a heading, and the team earns the share of a square that is seen.

After Xu and Tzoumas, "Performance-Aware Self-Configurable Multi-Agent Networks". Area is counted on a grid.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...protocol.arrays import Bools, Floats, Ints, padded_ranges
from ...protocol.errors import InputError
from ...protocol.model.seeds import Role, stream
from ...protocol.model.site_lists import SiteLists
from ..config.settings import Settings
from ..ground_sets import make_team
from ..objectives.benefit_table import BenefitTable
from ..objectives.discs import Discs
from ..objectives.geometry import compass
from ..world import GroundSet, Hindsight, Rounds, Scene
from .scenario import Request, Scenario
from .tabular import TableWorld

_CAMERAS, _SIDE, _RADIUS, _RADIO_RANGE = 60, 100.0, 7.0, 17.0
_CELLS_IN_A_RADIUS = 7
_MOST_CELLS, _MOST_OVERLAPS = 2 * 10**7, 2 * 10**7


def layout_notes(request: Request) -> tuple[str, ...]:
    """A note that a network file, if there is one, says who hears whom and not where the cameras stand."""
    if not request.node_names:
        return ()
    return ("The cameras stand at random, so two that the network file links may be far apart.",)


def camera_sites(names: list[str], stands: Floats, radius: float, settings: Settings) -> GroundSet:
    """A site for each camera and heading, at the centre of the disc that the camera then sees."""
    headings, directions = compass(settings.headings)
    team = make_team(names, (len(headings),) * len(names), settings.budget)
    ids = tuple(f"{name}-{heading}" for name in names for heading in headings)
    return GroundSet(team, ids, (stands[:, None] + radius * directions).reshape(-1, 2))


class Cameras(TableWorld):
    """Every round is the same. The table has a row for each cell, and serves the search for the best set."""

    def __init__(self, request: Request) -> None:
        settings, names = request.settings, request.agent_names(_CAMERAS)
        radius = settings.radius or _RADIUS
        side = settings.region or _SIDE * math.sqrt(len(names) / _CAMERAS)
        sites = len(names) * settings.headings
        across = math.ceil(_CELLS_IN_A_RADIUS * max(1.0, min(side / radius, _MOST_CELLS)))
        overlaps = sites * max(settings.headings, sites * min(1.0, 4 * radius / side) ** 2)
        if across**2 > _MOST_CELLS or overlaps > _MOST_OVERLAPS:
            cause = "too small" if across**2 > _MOST_CELLS else "too large"
            raise InputError(
                f"a radius of {radius:g} is {cause} for {len(names):,} cameras on {side:g} × {side:g}"
            )
        seed = request.layout_seed
        self.stands = stream(seed, Role.LAYOUT).uniform(0, side, (len(names), 2))
        ground_set = camera_sites(names, self.stands, radius, settings)
        assert ground_set.positions is not None
        self.discs = Discs(ground_set.positions, radius, side, across)
        table = BenefitTable(csr_array(self.discs.cells()), np.full(across**2, self.discs.cell_share))
        super().__init__(ground_set, request.horizon, settings.seed, table)
        self.reach, self.square, self.radio_range = radius, side, _RADIO_RANGE
        self.layout_seed, self.seeded = seed, settings.layout_seed is None
        self.notes = layout_notes(request)

    def rows(self, start: int, stop: int) -> tuple[Ints, Ints]:
        return np.zeros(stop - start, int), np.full(stop - start, len(self.table.weights))

    @cached_property
    def random_reward(self) -> float:
        return float(self.random_values.sum())

    def reveal(self, start: int, stop: int) -> "_CameraRounds":  # pyright: ignore[reportIncompatibleMethodOverride]
        return _CameraRounds(self, start, stop)

    def hindsight(self) -> Hindsight:
        return replace(super().hindsight(), annealing_seed=self.layout_seed)

    def places(self) -> Floats:
        return self.stands

    def scene(self, rounds: range) -> Scene:
        return Scene(places=self.stands)


class _CameraRounds(Rounds[Cameras]):
    def values(self, rounds: Ints, sets: SiteLists) -> Floats:
        return self.world.discs.values(sets)

    def gradients(self, rounds: Ints, points: Floats, wanted: Bools) -> Floats:
        return self.world.discs.gradients(points, wanted)

    def gains(self, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        sites, asked = padded_ranges(firsts, counts)
        return self.world.discs.gains(sets, sites) * asked

    def gains_over(self, given: list[int], sites: slice) -> Floats:
        return self.world.discs.gains_over(given, sites)

    def random_values(self) -> Floats:
        return np.full(self.stop - self.start, self.world.random_reward)


CAMERAS = Scenario(
    "Sixty cameras each pick a heading, to see as much of a square as they can.",
    Cameras,
    ("region", "radius", "headings", "layout_seed"),
    {
        "algorithm": "local-greedy",
        "topology": "geometric",
        "horizon": 300,
        "time_limit": 0.0,
        "region": None,
    },
)
