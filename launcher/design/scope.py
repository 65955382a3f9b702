"""What a design may be made of, and what one would build from the same links without it."""

import numpy as np

from ...protocol.errors import InputError
from ...scenarios.network.graph import Graph
from .candidates import Candidates, Pair
from .routes import Draft, Routes, in_order


class Scope:
    """The networks that are allowed: so many of the candidate links, in one piece if need be."""

    def __init__(self, candidates: Candidates, size: int, connect: bool) -> None:
        """`size` is the number of links. `connect` says whether the algorithm needs a graph in one piece."""
        if size > len(candidates.pairs):
            raise InputError(
                f"--links is {size:,}, but only {len(candidates.pairs):,} could be built. Ask for fewer, or "
                "allow more with --candidates or a longer --link-range"
            )
        self.candidates, self.routes, self.size, self.connect = candidates, Routes(candidates), size, connect
        self.cheapest = in_order(self.draft(), np.argsort(self.draft().costs, kind="stable"))
        if not self.cheapest:
            raise InputError(f"no two agents can be joined with --links {size} of these candidates")
        if not self.playable(self.cheapest):
            raise InputError(
                f"this algorithm needs a connected graph, and {size:,} of the candidate links don't join "
                f"the {candidates.agents} agents both ways. That takes at least {candidates.agents - 1} "
                "--links, among candidates that reach every agent"
            )

    def draft(self) -> Draft:
        return Draft(self.routes, self.size, self.connect)

    def rivals(self) -> dict[str, list[Pair]]:
        """The shortest links if agents stand anywhere, and the strongest if some lose more than others."""
        orders = {}
        if self.candidates.lengths is not None:
            orders["shortest"] = np.arange(len(self.routes.ends))
        if len(np.unique(chances := self.routes.chances.sum(axis=1))) > 1:
            orders["strongest"] = np.argsort(-chances, kind="stable")
        networks = {name: in_order(self.draft(), order) for name, order in orders.items()}
        return {name: links for name, links in networks.items() if self.playable(links)}

    def random(self, seed: int) -> list[Pair]:
        return in_order(self.draft(), np.random.default_rng(seed).permutation(len(self.routes.ends)))

    def playable(self, links: list[Pair]) -> bool:
        routes, built = self.routes, self.routes.within(links)
        both_ways = routes.ends[built[routes.chances[built].all(axis=1)]].tolist()
        return not self.connect or len(Graph.linking(routes.agents, both_ways).hops_from(0)) == routes.agents
