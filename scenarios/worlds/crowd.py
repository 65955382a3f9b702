"""`crowd`: each camera picks a heading, and the team earns the share of the people present who are seen."""

import math

import numpy as np
from scipy.sparse import csr_array, vstack

from ...protocol.arrays import Bools, Floats, Ints, slices
from ...protocol.model.seeds import Role, stream
from ...protocol.model.site_lists import SiteLists
from ..objectives.benefit_table import BenefitTable, TableAverage
from ..objectives.geometry import benefits_within
from ..objectives.sightings import Sightings
from ..world import BaseWorld, Hindsight, Rounds, Scene
from .cameras import camera_sites, layout_seed
from .scenario import Request, Scenario

_CAMERAS, _SIDE, _RADIUS, _RADIO_RANGE, _ROUNDS = 30, 60.0, 7.0, 24.0, 300
_PEOPLE_PER_CAMERA, _GROUP_SIZE, _GROUP_WIDTH = 4, 3, 3.0
_SLOWEST, _FASTEST = 0.5, 1.0
_ROWS_AT_ONCE = 1 << 13


class Walkers:
    """Invented people. They walk straight on in groups, and turn back at the edges of a square."""

    def __init__(self, count: int, side: float, rng: np.random.Generator) -> None:
        self.most_present, self.side = count, side
        groups = math.ceil(count / _GROUP_SIZE)
        directions = rng.normal(size=(groups, 2)).round(12)
        speeds = rng.uniform(_SLOWEST, _FASTEST, (groups, 1))
        velocities = speeds * directions / np.sqrt(np.square(directions).sum(axis=1, keepdims=True))
        group = rng.integers(groups, size=count)
        self.velocities = velocities[group]
        self.starts = rng.uniform(0, side, (groups, 2))[group] + rng.uniform(0, _GROUP_WIDTH, (count, 2))

    def during(self, rounds: Ints) -> tuple[Floats, Ints]:
        """Everyone's position, round by round, and how many people each round has."""
        unbounded = self.starts + self.velocities * rounds[:, None, None]
        positions = self.side - np.abs(unbounded % (2 * self.side) - self.side)
        return positions.reshape(-1, 2), np.full(len(rounds), self.most_present)


class Crowd(BaseWorld):
    """Who is seen from where is worked out for a batch of rounds at a time, and only the latest is kept."""

    def __init__(self, request: Request) -> None:
        settings, names = request.settings, request.agent_names(_CAMERAS)
        rng = stream(layout_seed(settings), Role.LAYOUT)
        side = settings.region or _SIDE * math.sqrt(len(names) / _CAMERAS)
        count = settings.targets or _PEOPLE_PER_CAMERA * len(names)
        self.people = Walkers(count, side, stream(settings.seed, Role.ADVERSARY))
        self.stands, self.square = rng.uniform(0, side, (len(names), 2)), side
        self.reach, self.radio_range = settings.radius or _RADIUS, _RADIO_RANGE
        ground_set = camera_sites(names, self.stands, self.reach, settings)
        super().__init__(ground_set, settings.horizon or _ROUNDS, settings.seed)
        self.batch = int(np.clip(_ROWS_AT_ONCE // self.people.most_present, 1, 256))
        self._latest: tuple[range, Sightings] | None = None

    def reveal(self, start: int, stop: int) -> "_CrowdRounds":
        # Whole batches, so that a resumed run groups the rounds as the first one did.
        rounds = range(start - start % self.batch, stop + -stop % self.batch)
        if not self._latest or self._latest[0] != rounds:
            self._latest = rounds, Sightings(*self._seen_by(np.array(rounds)), self.team)
        return _CrowdRounds(self, start, stop, self._latest[1], start - rounds.start)

    def hindsight(self) -> Hindsight:
        parts = [self._seen_by(np.arange(p.start, p.stop)) for p in slices(self.horizon, limit=self.batch)]
        present = np.concatenate([counts for _, counts in parts])
        table = BenefitTable(
            csr_array(vstack([seen_by for seen_by, _ in parts])), (1 / present).repeat(present)
        )
        return Hindsight(TableAverage(table, np.full(len(table.weights), 1 / self.horizon)))

    def places(self) -> Floats:
        return self.stands

    def scene(self, rounds: range) -> Scene:
        return Scene(self.people.during(np.array(rounds[-1:]))[0], self.stands)

    def _seen_by(self, rounds: Ints) -> tuple[csr_array, Ints]:
        """The table of which sites see each person in these rounds, and how many people each round has."""
        assert self.ground_set.positions is not None and self.reach
        positions, present = self.people.during(rounds)
        return benefits_within(positions, self.ground_set.positions, False, self.reach, "step"), present


class _CrowdRounds(Rounds[Crowd]):
    def __init__(self, world: Crowd, start: int, stop: int, sightings: Sightings, offset: int) -> None:
        """`offset` is the place of round `start` in `sightings`."""
        super().__init__(world, start, stop)
        self.sightings, self.offset = sightings, offset

    def values(self, rounds: Ints, sets: SiteLists) -> Floats:
        return self.sightings.values(self.offset + rounds, sets)

    def gradients(self, rounds: Ints, points: Floats, wanted: Bools) -> Floats:
        return self.sightings.gradients(self.offset + rounds, points)

    def gains(self, rounds: Ints, sets: SiteLists, firsts: Ints, counts: Ints) -> Floats:
        return self.sightings.gains(self.offset + rounds, sets, firsts, counts)

    def random_values(self) -> Floats:
        return self.sightings.random_values[self.offset : self.offset + self.stop - self.start]


CROWD = Scenario(
    "Thirty cameras each pick a heading, to see as many as they can of the people who walk by.",
    Crowd,
    ("region", "radius", "headings", "layout_seed", "targets", "tracks", "track_columns"),
    {"algorithm": "local-greedy", "topology": "geometric", "time_limit": 0.0, "region": None},
)
