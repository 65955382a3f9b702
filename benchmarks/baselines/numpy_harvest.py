"""Draw the harvesting sources, take their distances, and total the 256 joint actions. Takes the horizon.

It is given every plain advantage: float32, pairwise minima, and arrays that stay in cache.
"""

import sys

import numpy as np

horizon, rng, at_once = int(sys.argv[1]), np.random.default_rng(0), 8
centres = np.array([[2.5, 2.5], [7.5, 2.5], [2.5, 7.5], [7.5, 7.5]])
sites = rng.normal(np.tile(centres, (4, 1)), 0.5).astype(np.float32)
totals = np.zeros((16, 16))
np.empty(1 << 22, np.uint8)  # keeps glibc from unmapping the temporaries
for start in range(0, horizon, at_once):
    angles = 2 * np.pi * np.arange(start, start + at_once) / horizon
    means = (5 + 2.5 * np.array([np.cos(angles), np.sin(angles)])).astype(np.float32)
    x, y = np.clip(
        means[:, :, None] + 1.5 * rng.standard_normal((2, at_once, 1000), np.float32), 0, 10
    ).reshape(2, -1)
    a, b, c, d = np.sqrt((x - sites[:, :1]) ** 2 + (y - sites[:, 1:]) ** 2).reshape(4, 4, -1)
    first, second = np.minimum(a[:, None], b).reshape(16, -1), np.minimum(c[:, None], d).reshape(16, -1)
    for n, pair in enumerate(first):
        totals[n] += np.minimum(pair, second).sum(axis=1)
print(1 - totals.min() / (horizon * 1000 * 200**0.5))
