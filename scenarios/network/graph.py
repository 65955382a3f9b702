"""A plain graph of the agents. NetworkX takes longer to load than a short run takes to play."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Graph:
    neighbours: Mapping[int, Collection[int]]
    """Each agent's neighbours, in the order of linking, which decides the halves of a partition."""
    disconnected: str = ""
    """Why it is in pieces, if it is."""
    reach: float | None = None
    """The radio range of a geometric graph."""

    @classmethod
    def linking(cls, agents: int, pairs: Iterable[Iterable[int]]) -> Self:
        neighbours: dict[int, dict[int, None]] = {agent: {} for agent in range(agents)}
        for i, j in pairs:
            neighbours[i][j] = neighbours[j][i] = None
        return cls(neighbours)

    @classmethod
    def from_networkx(cls, graph: Any, disconnected: str = "") -> Self:
        return cls(dict(graph.adjacency()), disconnected)

    @property
    def edges(self) -> list[tuple[int, int]]:
        """Each linked pair once, in ascending order."""
        return sorted((i, j) for i, others in self.neighbours.items() for j in others if i <= j)

    def hops_from(self, start: int) -> dict[int, int]:
        """The hops from `start` to each node that it can reach, in the order of a breadth-first search."""
        hops, reached = {start: 0}, [start]
        for node in reached:
            if len(hops) == len(self.neighbours):
                break
            for other in self.neighbours[node]:
                if other not in hops:
                    hops[other] = hops[node] + 1
                    reached.append(other)
        return hops

    def parts(self) -> Iterator[list[int]]:
        """The nodes of each connected part, as a breadth-first search from the least of them finds them."""
        seen: set[int] = set()
        for node in self.neighbours:
            if node not in seen:
                part = self.hops_from(node)
                seen.update(part)
                yield list(part if node == min(part) else self.hops_from(min(part)))
