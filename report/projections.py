"""How a map lays positions flat: as they are, around their centre on the globe, or as the whole world."""

import math

import numpy as np

from ..protocol.arrays import Floats, Ints
from ..protocol.globe import EARTH_RADIUS_KM, unit_vectors

DEGREE = math.radians(EARTH_RADIUS_KM)
"""The length of a degree of latitude. All lengths on the globe are in km."""
_WIDEST_REGION = 60 * DEGREE
_TURN = np.linspace(0, 2 * math.pi, 97)


class Plane:
    """Plain x and y."""

    def flat(self, places: Floats) -> Floats:
        return places

    def circle(self, centre: Floats, radius: float) -> list[Floats]:
        """The outlines, laid flat, of all that is within `radius`."""
        return [centre + radius * np.column_stack([np.cos(_TURN), np.sin(_TURN)])]


class Globe(Plane):
    """Longitude and latitude. Each subclass lays them flat in its own way."""

    def rings(self, ring: Floats) -> list[Floats]:
        """A closed outline laid flat, with a copy for each time that it shows on the map."""
        raise NotImplementedError

    def circle(self, centre: Floats, radius: float) -> list[Floats]:
        if radius > 90 * DEGREE:
            return []
        return self.rings(Region(centre).places(super().circle(np.zeros(2), radius)[0]))


class Region(Globe):
    """Azimuthal equidistant: distances from the centre are true, and neither pole nor meridian is a seam."""

    def __init__(self, centre: Floats) -> None:
        self.centre = centre
        east, up = unit_vectors(np.array([[centre[0] + 90, 0], centre]))
        self.frame = np.array([east, np.cross(up, east), up])

    def flat(self, places: Floats) -> Floats:
        turned = unit_vectors(places) @ self.frame.T
        sine = np.hypot(turned[:, :1], turned[:, 1:2])
        return turned[:, :2] * EARTH_RADIUS_KM * np.arctan2(sine, turned[:, 2:]) / np.maximum(sine, 1e-300)

    def places(self, flat: Floats) -> Floats:
        """The reverse of `flat`."""
        angles = np.hypot(flat[:, :1], flat[:, 1:]) / EARTH_RADIUS_KM
        across = flat / EARTH_RADIUS_KM * np.sinc(angles / math.pi)
        return _degrees(np.hstack([across, np.cos(angles)]) @ self.frame)

    def rings(self, ring: Floats) -> list[Floats]:
        """A ring on the far side of the globe is left out, since it may turn inside out."""
        flat = self.flat(ring)
        return [flat] if np.hypot(*flat.T).min() < 100 * DEGREE else []


class WholeWorld(Globe):
    """Equirectangular, and so true to scale along the equator. It is cut opposite the `middle` meridian."""

    def __init__(self, middle: float) -> None:
        self.middle = middle

    def flat(self, places: Floats) -> Floats:
        return DEGREE * np.column_stack([(places[:, 0] - self.middle + 180) % 360 - 180, places[:, 1]])

    def rings(self, ring: Floats) -> list[Floats]:
        x, y = np.unwrap(self.flat(ring)[:, 0] / DEGREE, period=360), ring[:, 1]
        copies = [x + shift for shift in (-360, 0, 360)]
        if abs(turn := x[-1] - x[0]) > 180:  # it goes around a pole, and so right across the map
            x, y = np.concatenate([x + laps * turn for laps in range(-2, 2)]), np.tile(y, 4)
            copies, y = [np.append(x, x[[-1, 0]])], np.append(y, [math.copysign(91, y.mean())] * 2)
        return [DEGREE * np.column_stack([one, y]) for one in copies if one.min() < 180 and one.max() > -180]


def projection_for(places: Floats, geographic: bool) -> Plane:
    """A plane for x and y. On the globe, a region about the places if they fit one, or else the world."""
    if not geographic:
        return Plane()
    region = Region(_degrees(unit_vectors(places).mean(axis=0, keepdims=True))[0])
    flat = region.flat(places)
    region = Region(region.places((flat.min(axis=0) + flat.max(axis=0))[None] / 2)[0])
    if np.hypot(*region.flat(places).T).max() <= _WIDEST_REGION:
        return region
    longitudes = unwrapped(places[:, 0])
    return WholeWorld((longitudes.min() + longitudes.max()) / 2)


def unwrapped(longitudes: Floats) -> Floats:
    """Cut the globe at its widest empty stretch, so that places across the antimeridian stay together."""
    around = np.sort(longitudes % 360)
    west = around[(np.diff(around, append=around[0] + 360).argmax() + 1) % len(around)]
    return west + (longitudes % 360 - west) % 360


def centres(sites: Floats, owners: Ints, agents: int) -> Floats:
    """For each agent, the mean of the flat `sites` that it owns, or NaN if it has none."""
    totals = np.column_stack([np.bincount(owners, along, agents) for along in sites.T])
    counts = np.bincount(owners, minlength=agents)
    return totals / np.where(counts, counts, np.nan)[:, None]


def _degrees(vectors: Floats) -> Floats:
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
