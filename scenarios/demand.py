"""The demand points behind a table of benefits, for an answer's files and for maps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..protocol.arrays import Floats, Ints


@dataclass(frozen=True)
class Demand:
    """Every event, demand point or scenario that was read, in the input's order, whether in reach or not."""

    rows: Ints
    """Each point's row in the world's table, or -1 where it has none."""
    weights: Floats
    ids: Sequence[str] | None = None
    """None numbers the points from 1."""
    positions: Floats | None = None
    """In the same system as the sites'."""
    radius: float | None = None
    distances: Callable[[int], Floats] | None = None
    """From a table of distances: each point's to the site with this number, and inf where out of reach.

    Without it, distances are measured between positions, and `radius` is a circle on the map.
    """

    @property
    def median(self) -> bool:
        """Whether this is a p-median problem, whose benefits mean nothing to the user."""
        return self.distances is not None and self.radius is None
