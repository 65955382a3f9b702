"""Algorithm 4: Algorithm 2 with progressively bounded stochastic pipage rounding (PB-SPR).

Only line 6 is its own. Line 7 is the exchange rule's, and line 9 is lines 9 to 17 of Algorithm 2.
"""

import random
from collections.abc import Callable

import numpy as np

from ....protocol.arrays import Floats
from ....protocol.model.schedule import Block
from ....protocol.model.seeds import Role, stream
from ...maths.rounding import DUST
from .algorithm2_bandit import Bandit
from .algorithm3_bounded_pipage import bounded_pipage


class ProgressivelyBounded(Bandit):
    """The paper's Algorithm 4: bandit with pipage rounding after every step, so that few probes violate."""

    def steps_along(self, block: Block, v: Floats) -> Floats:
        # B-SPR draws one number at a time, which Python's generator does ten times faster than NumPy's.
        seed = stream(self.seat.seed, Role.ROUNDING, self.seat.agent, block.number).bytes(16)
        return progressive_pipage(v, random.Random(seed).random)


def progressive_pipage(v: Floats, uniform: Callable[[], float]) -> Floats:
    """The Frank-Wolfe path, rounded after each step.

    It is in units of α / K above δ, so that the bound δ + αk / K is k.
    """
    path = np.empty_like(v)
    x = [0.0] * v.shape[1]  # line 3
    for k, direction in enumerate(v, 1):  # line 4
        x = bounded_pipage(list(map(float.__add__, x, direction.tolist())), float(k), uniform)  # line 6
        path[k - 1] = x
    path[path <= DUST] = 0.0
    return path
