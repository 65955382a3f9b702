"""Random problems with all limits at once, and their allowed sets by exact arithmetic."""

from typing import NamedTuple

import numpy as np
from oracles import subsets


class LimitedProblem(NamedTuple):
    ids: list[str]
    benefits: np.ndarray
    settings: dict
    """Its sites and its limits, as keywords."""
    allowed: np.ndarray
    """Every allowed set, with the kept site if there is one."""

    @property
    def table(self):
        return {"scenario": [f"r{n}" for n in range(len(self.benefits))]} | dict(
            zip(self.ids, self.benefits.T.tolist(), strict=True)
        )

    def values(self, sets, detection=False):
        got = self.benefits * sets[:, None]
        return (1 - (1 - got).prod(axis=2) if detection else got.max(axis=2)).mean(axis=1)


def limited_problem(seed, sites=11, keep=False):
    """Costs are tenths, so that many sets meet a limit exactly, where sums of floats would miss it."""
    rng = np.random.default_rng(seed)
    ids, owners = [f"s{n:02}" for n in range(sites)], np.arange(sites) * 3 // sites
    tenths, groups = rng.integers(0, 10, sites), rng.permutation(np.arange(sites) % 3)
    budgets, each, by_group = rng.integers(1, 4, 3), rng.integers(5, 14, 3), rng.integers(1, 3, 2)
    team_budget, whole = int(rng.integers(2, 6)), int(rng.integers(9, 20))
    benefits = rng.random((25, sites)) * (rng.random((25, sites)) < 0.35)
    settings = {
        "sites": {
            "site": ids,
            "agent": ["abc"[owner] for owner in owners],
            "cost": [str(cost / 10) for cost in tenths],
            "group": [("north", "south", "")[group] for group in groups],
        },
        "budget": budgets.tolist(),
        "cost_limit": (each / 10).tolist(),
        "team_budget": team_budget,
        "team_cost_limit": whole / 10,
        "group_budget": dict(zip(("north", "south"), by_group.tolist(), strict=True)),
    }
    sets = subsets(sites)
    new, owns = sets & ((np.arange(sites) > 0) | (not keep)), owners[:, None] == np.arange(3)
    fits = (new @ (owns * 1) <= budgets).all(axis=1) & ((new * tenths) @ owns <= each).all(axis=1)
    fits &= (new.sum(axis=1) <= team_budget) & (new @ tenths <= whole) & (sets[:, 0] | (not keep))
    fits &= (new @ ((groups[:, None] == np.arange(2)) * 1) <= by_group).all(axis=1)
    benefits = np.ceil(benefits) if seed % 3 == 0 else benefits
    return LimitedProblem(ids, benefits, settings | ({"keep": ids[:1]} if keep else {}), sets[fits])
