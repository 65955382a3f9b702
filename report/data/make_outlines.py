"""Make outlines.npz from Natural Earth's countries: python make_outlines.py COUNTRIES.zip"""

import sys
from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely

PER_DEGREE = 500
"""Points move to a grid this fine, by 160 m at most. The source itself is off by a km or two."""

if __name__ == "__main__":
    countries = shapely.from_wkb(pyogrio.raw.read(sys.argv[1], columns=[])[2])
    # Long edges are cut up, so that every step from a point to the next fits in a byte.
    rings = shapely.segmentize(shapely.get_rings(shapely.get_parts(countries)), 126 / PER_DEGREE)
    points = [np.rint(shapely.get_coordinates(ring) * PER_DEGREE).astype(np.int32) for ring in rings]
    np.savez_compressed(
        Path(__file__).with_name("outlines.npz"),
        per_degree=PER_DEGREE,
        starts=[ring[0] for ring in points],
        lengths=[len(ring) for ring in points],
        steps=np.vstack([np.diff(ring, axis=0, prepend=ring[:1]) for ring in points]).astype(np.int8),
    )
