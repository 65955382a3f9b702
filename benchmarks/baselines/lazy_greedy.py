"""Lazy greedy facility location by another library. Takes its name, two CSV files, a radius and a budget.

Prints the value per event, and the seconds from after the imports to the answer.
"""

import sys
import time

import numpy as np

library, events_file, sites_file, radius, budget = sys.argv[1:]
if library == "submodlib":
    from submodlib import FacilityLocationFunction
else:
    from apricot import FacilityLocationSelection

began = time.perf_counter()
events, sites = (np.loadtxt(file, delimiter=",", skiprows=1) for file in (events_file, sites_file))
distances = np.hypot(events[:, :1] - sites[:, 0], events[:, 1:] - sites[:, 1])
benefits = np.maximum(1 - distances / float(radius), 0)
benefits = benefits[benefits.any(axis=1)]
if library == "submodlib":
    function = FacilityLocationFunction(len(sites), "dense", True, len(benefits), benefits)
    chosen = [site for site, _ in function.maximize(int(budget), "LazyGreedy", show_progress=False)]
else:
    square = np.zeros((len(benefits),) * 2)  # apricot takes only a square matrix
    square[: len(sites)] = benefits.T
    chosen = (
        FacilityLocationSelection(int(budget), metric="precomputed", optimizer="lazy").fit(square).ranking
    )
print(benefits[:, chosen].max(axis=1).mean(), time.perf_counter() - began)
