"""Growing a network, by the routes that the model expects most from."""

import numpy as np

from ...protocol.arrays import Floats
from .candidates import Pair
from .model import Model, heard_with, onward
from .routes import Draft

STYLES = {"direct": 0.0, "relayed": 0.7}
"""The share of the news that agents are assumed to pass on. Only playing shows which suits the algorithm."""
_MOST_PAIRS, _MOST_NUMBERS = 600, 1_000_000


def grow(draft: Draft, model: Model, passed: float, clear: float = 1.0) -> list[Pair]:
    """Add the route that is worth most for each link that it takes, until the draft is full.

    On a shared channel, each neighbour of an agent lets only the share `clear` of its messages through.
    """
    routes, nothing = draft.routes, np.eye(draft.routes.agents)
    heard, through = heard_with(nothing, routes, routes.within(draft.links), passed), np.ones(routes.agents)
    while draft.open().any():
        received = np.maximum(heard * through[:, None], nothing)
        built = draft.build([_best_route(draft, model.worth(received), received, passed, clear, through)])
        heard = heard_with(heard, routes, built, passed)
        np.multiply.at(through, routes.ends[built], clear)
    return draft.links


def _best_route(
    draft: Draft, worth: Floats, heard: Floats, passed: float, clear: float, through: Floats
) -> int:
    """The open route that brings most news for each link that it takes. Of equal ones, the shortest.

    `worth` and `heard` are by hearer and speaker: what the unheard news would add, and the share that is
    heard. `through` is the share of each agent's incoming messages that escapes collisions.
    """
    routes, free, sent = draft.routes, np.flatnonzero(draft.open()), onward(heard, passed).astype(np.float32)
    leading = np.argsort(-worth, axis=None, kind="stable")[: min(_MOST_PAIRS, np.count_nonzero(worth))]
    hearers, speakers = np.unravel_index(leading, worth.shape)
    if len(free) * len(leading) > _MOST_NUMBERS:  # keep the routes whose own ends lack most news
        lacking = worth.sum(axis=0) + worth.sum(axis=1)
        hopes = (worth + worth.T + 1e-3 * np.add.outer(lacking, lacking))[*routes.ends[free].T]
        free = np.sort(free[np.argsort(-hopes, kind="stable")[: _MOST_NUMBERS // len(leading)]])
    a, b = routes.ends[free].T
    forth, back = (routes.chances[free].T * clear * through[[b, a]])[..., None].astype(np.float32)
    onto, out_of, rates = sent[hearers].T, sent[:, speakers], worth / np.maximum(1 - heard, 1e-9)
    over = np.maximum(forth * onto[b] * out_of[a], back * onto[a] * out_of[b])
    gained = ((over - heard[hearers, speakers]).clip(0) * rates[hearers, speakers]).sum(axis=1)
    drowned = (1 - clear) * (rates * heard).sum(axis=1)
    return free[np.argmax((gained - drowned[a] - drowned[b]) / draft.costs[free])].item()
