"""Growing a network, by the routes that the model expects most from."""

import numpy as np

from ...protocol.arrays import Floats
from .candidates import Pair
from .model import Model, heard_with, onward
from .routes import Draft

STYLES = {"direct": 0.0, "relayed": 0.7}
"""The share of the news that agents are assumed to pass on. Only playing shows which suits the algorithm."""
_MOST_PAIRS, _MOST_NUMBERS = 600, 1_000_000


def grow(draft: Draft, model: Model, passed: float) -> list[Pair]:
    """Add the route that is worth most for each link that it takes, until the draft is full."""
    heard = heard_with(np.eye(draft.routes.agents), draft.routes, draft.routes.within(draft.links), passed)
    while draft.open().any():
        route = _best_route(draft, model.worth(heard), heard, passed)
        heard = heard_with(heard, draft.routes, draft.build([route]), passed)
    return draft.links


def _best_route(draft: Draft, worth: Floats, heard: Floats, passed: float) -> int:
    """`worth` is that of the news that each pair doesn't hear yet. Of equal routes, the shortest is taken."""
    routes, free, sent = draft.routes, np.flatnonzero(draft.open()), onward(heard, passed).astype(np.float32)
    leading = np.argsort(-worth, axis=None, kind="stable")[: min(_MOST_PAIRS, np.count_nonzero(worth))]
    hearers, speakers = np.unravel_index(leading, worth.shape)
    if len(free) * len(leading) > _MOST_NUMBERS:  # keep the routes whose own ends lack most news
        lacking = worth.sum(axis=0) + worth.sum(axis=1)
        hopes = (worth + worth.T + 1e-3 * np.add.outer(lacking, lacking))[*routes.ends[free].T]
        free = np.sort(free[np.argsort(-hopes, kind="stable")[: _MOST_NUMBERS // len(leading)]])
    (a, b), (forth, back) = routes.ends[free].T, routes.chances[free].T[..., None].astype(np.float32)
    onto, out_of, now = sent[hearers].T, sent[:, speakers], heard[hearers, speakers]
    over = np.maximum(forth * onto[b] * out_of[a], back * onto[a] * out_of[b])
    rates = worth[hearers, speakers] / np.maximum(1 - now, 1e-9)
    return free[np.argmax(((over - now).clip(0) * rates).sum(axis=1) / draft.costs[free])].item()
