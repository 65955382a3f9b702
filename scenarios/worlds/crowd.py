"""`crowd`: each camera picks a heading, and the team earns the share of the people present who are seen."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...protocol.arrays import Bools, Floats, Ints, slices
from ...protocol.errors import InputError
from ...protocol.model.seeds import Role, stream
from ...protocol.model.site_lists import SiteLists
from ...protocol.words import flag
from ..objectives.geometry import benefits_within
from ..objectives.sightings import Sightings, mean_sightings
from ..readers.tracks import Tracks, read_tracks
from ..world import BaseWorld, Hindsight, Rounds, Scene
from .cameras import camera_sites, layout_notes
from .scenario import Request, Scenario, title

_CAMERAS, _SIDE, _RADIUS, _RADIO_RANGE, _ROUNDS = 30, 60.0, 7.0, 22.0, 300
_PEOPLE_PER_CAMERA, _GROUP_SIZE, _GROUP_WIDTH = 4, 2, 3.0
_SLOWEST, _FASTEST = 1.0, 1.5
_CELLS_ACROSS = 16
_ROWS_AT_ONCE, _MOST_ON_A_MAP = 1 << 13, 1500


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


class Venue(NamedTuple):
    """The people, and the cameras that watch them."""

    people: Walkers | Tracks
    stands: Floats
    scale: float
    """What the default radius and radio range are multiplied by."""


def _invented_venue(request: Request, cameras: int) -> Venue:
    settings = request.settings
    side = settings.region or _SIDE * math.sqrt(cameras / _CAMERAS)
    count = settings.targets or _PEOPLE_PER_CAMERA * cameras
    stands = stream(request.layout_seed, Role.LAYOUT).uniform(0, side, (cameras, 2))
    return Venue(Walkers(count, side, stream(settings.seed, Role.ADVERSARY)), stands, 1.0)


def _real_venue(request: Request, cameras: int) -> Venue:
    """Cameras stand at random in the cells of a grid where people walk, as densely as on the invented square.

    The outermost 1% of positions on each side are left out, so that a stray one doesn't set the scale.
    """
    settings = request.settings
    for name in ("region", "targets"):
        if getattr(settings, name) is not None:
            raise InputError(
                f"{flag(name)} does not go with --tracks, which give the people and their region"
            )
    options = request.read_options(settings.track_columns)
    tracks = request.inputs.once("tracks", lambda: read_tracks(settings.tracks, options))
    low, high = np.quantile(tracks.positions, [0.01, 0.99], axis=0, method="nearest")
    if not (cell := float((high - low).max()) / _CELLS_ACROSS):
        raise InputError(f"{title(settings.tracks)}: nearly all positions are the same, so nobody walks")
    inner = tracks.positions[((low <= tracks.positions) & (tracks.positions <= high)).all(axis=1)]
    cells = np.unique(np.minimum((inner - low) // cell, _CELLS_ACROSS - 1), axis=0)
    rng = stream(request.layout_seed, Role.LAYOUT)
    stands = low + cell * (rng.choice(cells, cameras) + rng.random((cameras, 2)))
    return Venue(tracks, stands, cell * math.sqrt(len(cells) * _CAMERAS / cameras) / _SIDE)


class Crowd(BaseWorld):
    """Who is seen from where is worked out for a batch of rounds at a time, and only the latest is kept."""

    def __init__(self, request: Request) -> None:
        settings, names = request.settings, request.agent_names(_CAMERAS)
        invented = settings.tracks is None
        venue = _invented_venue(request, len(names)) if invented else _real_venue(request, len(names))
        self.people, self.stands = venue.people, venue.stands
        radius, radio_range = (float(f"{length * venue.scale:.3g}") for length in (_RADIUS, _RADIO_RANGE))
        self.reach, self.radio_range = settings.radius or radius, radio_range
        self.layout_seed, horizon = request.layout_seed, _ROUNDS
        if isinstance(self.people, Walkers):
            self.square = self.people.side
        else:
            horizon, self.seeded = len(self.people.present), settings.layout_seed is None
            self.notes = (
                *self.people.notes,
                f"The cameras stand where people walk. Each sees a disc of radius {self.reach:g}, and the "
                f"default radio range is {radio_range:g}.",
            )
        self.notes += layout_notes(request)
        ground_set = camera_sites(names, self.stands, self.reach, settings)
        super().__init__(ground_set, settings.horizon or horizon, settings.seed)
        self.batch = int(np.clip(_ROWS_AT_ONCE // self.people.most_present, 1, 256))
        self._latest: tuple[range, Sightings] | None = None

    def reveal(self, start: int, stop: int) -> "_CrowdRounds":
        # Whole batches, so that a resumed run groups the rounds as the first one did.
        rounds = range(start - start % self.batch, stop + -stop % self.batch)
        if not self._latest or self._latest[0] != rounds:
            self._latest = rounds, Sightings(*self._seen_by(np.array(rounds)), self.team, self.sample)
        return _CrowdRounds(self, start, stop, self._latest[1], start - rounds.start)

    def hindsight(self) -> Hindsight:
        batches = (self._seen_by(np.arange(p.start, p.stop)) for p in slices(self.horizon, limit=self.batch))
        return Hindsight(mean_sightings(batches, self.horizon), annealing_seed=self.layout_seed)

    def places(self) -> Floats:
        return self.stands

    def scene(self, rounds: range) -> Scene:
        return Scene(self.people.during(np.array(rounds[-1:]))[0], self.stands)

    def demand(self) -> Floats:
        rounds = np.linspace(0, self.horizon - 1, math.ceil(_MOST_ON_A_MAP / self.people.most_present))
        positions = self.people.during(np.unique(rounds.astype(int)))[0]
        return positions[:: math.ceil(len(positions) / (2 * _MOST_ON_A_MAP))]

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
