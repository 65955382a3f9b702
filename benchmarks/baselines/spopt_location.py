"""The p-median or maximal covering by spopt. Takes a CSV file, a budget, a solver and a radius, or 0.

Prints the mean distance or the share covered, and the CPU seconds from after the imports to the answer.
"""

import os
import sys

import pandas as pd
import pulp
from spopt.locate import MCLP, PMedian

file, budget, solver, radius = sys.argv[1:]
began = sum(os.times()[:4])  # CBC is a child process
table = pd.read_csv(file, index_col=0)
weights, costs = table.pop("population").to_numpy(), table.to_numpy()
if float(radius):
    model = MCLP.from_cost_matrix(costs, weights, float(radius), int(budget))
else:
    model = PMedian.from_cost_matrix(costs, weights, int(budget))
model.solve(pulp.HiGHS(msg=False) if solver == "HiGHS" else pulp.PULP_CBC_CMD(msg=False), results=False)
least = costs[:, [site.value() > 0.5 for site in model.fac_vars]].min(axis=1)
print(
    weights @ (least <= float(radius) if float(radius) else least) / weights.sum(),
    sum(os.times()[:4]) - began,
)
