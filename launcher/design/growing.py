"""Growing a network, by the routes that the model expects most from."""

import numpy as np

from ...protocol.arrays import Floats
from .candidates import Pair
from .model import Model, heard_with, onward
from .routes import Draft

STYLES = {"direct": 0.0, "relayed": 0.6}
"""The share of the news that agents are assumed to pass on. Only playing shows which suits the algorithm."""
_SHORTLIST = 24


def grow(draft: Draft, model: Model, passed: float) -> list[Pair]:
    """Add the route that is worth most for each link that it takes, until the draft is full."""
    heard = heard_with(np.eye(draft.routes.agents), draft.routes, draft.routes.within(draft.links), passed)
    while draft.open().any():
        route = _best_route(draft, model.worth(heard), heard, passed)
        heard = heard_with(heard, draft.routes, draft.build([route]), passed)
    return draft.links


def _best_route(draft: Draft, worth: Floats, heard: Floats, passed: float) -> int:
    """`worth` is that of the news that each pair doesn't hear yet. Of equal routes, the shortest is taken."""
    routes, free, sent = draft.routes, np.flatnonzero(draft.open()), onward(heard, passed)
    (a, b), (forth, back) = routes.ends[free].T, routes.chances[free].T
    # This counts some news twice, so it only picks the routes that get a closer look.
    across = (sent.T @ worth @ sent.T).astype(np.float32)
    hopes = across[b, a] * (forth - heard[b, a]).clip(0) + across[a, b] * (back - heard[a, b]).clip(0)
    rates = worth / np.maximum(1 - heard, 1e-9)

    def value(route: int) -> float:
        return (rates * (heard_with(heard, routes, [route], passed) - heard)).sum() / draft.costs[route]

    return max(free[np.argsort(-hopes / draft.costs[free], kind="stable")[:_SHORTLIST]].tolist(), key=value)
