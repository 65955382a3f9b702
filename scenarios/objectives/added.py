"""A mean objective in which every set is added to the same kept sites."""

from dataclasses import dataclass
from typing import Any

from ...protocol.arrays import Floats
from ...protocol.deadline import Deadline
from ..world import Average


@dataclass(frozen=True)
class Added:
    whole: Average
    kept: list[int]

    def until(self, deadline: Deadline) -> "Added":
        return Added(self.whole.until(deadline), self.kept)

    def cover(self, sites: list[int]) -> Any:
        return self.whole.cover(self.kept + sites)

    def add(self, cover: Any, site: int) -> Any:
        return self.whole.add(cover, site)

    def remove(self, cover: Any, site: int, remaining: list[int]) -> Any:
        return self.whole.remove(cover, site, self.kept + remaining)

    def value(self, cover: Any) -> float:
        return self.whole.value(cover)

    def gains(self, cover: Any, sites: slice) -> Floats:
        return self.whole.gains(cover, sites)

    def seconds(self, sites: slice) -> float:
        return self.whole.seconds(sites)
