"""Annealing under a team's budget, which is the only further limit of the worlds that anneal."""

from functools import partial

import numpy as np
from scipy.sparse import csc_array

from ...protocol.model.limited import Limited
from ...protocol.model.team import Team
from ...scenarios.objectives.benefit_table import TableAverage
from .annealing import anneal
from .limited_search import exchanged, filled
from .search import worth

_MOST_SITES_TO_EXCHANGE = 2000
"""A pass of exchanges costs the square of the team."""


def anneal_limited(
    average: TableAverage, constraint: Limited, start: list[int], rng: np.random.Generator
) -> list[int]:
    """Improve `start` by two annealings, each followed by exchanges.

    The first decides which agents play, and the second which of their sites.
    """
    team = constraint.team
    passes = 1 if team.sites <= _MOST_SITES_TO_EXCHANGE else 0
    polish, value = partial(exchanged, average, constraint, passes=passes), partial(worth, average)
    first = polish(start)
    sites = _with_rests(average.columns, team, first, rng)
    by_need = np.array(sites, int)[np.argsort(-_needs(average.columns, sites), kind="stable")]
    chosen = filled(average, constraint, constraint.first_that_fit(by_need).tolist())
    chosen = max(first, polish(chosen), key=value)
    annealed = polish(anneal(average.columns, team, chosen, rng))
    return max(chosen, annealed, key=value)


def _needs(covers: csc_array, sites: list[int]) -> np.ndarray:
    """How many rows each of these sites covers that none of the others does."""
    own = covers[:, sites]
    return (own.sum(axis=1) == 1) @ own


def _with_rests(covers: csc_array, team: Team, start: list[int], rng: np.random.Generator) -> list[int]:
    """Anneal with no shared budget, where an agent may leave a pick unused (rest) for a fixed reward.

    A rest is an extra site that alone covers some extra rows: about as many as a weak site of `start` alone
    covers. Returns the real sites that were chosen.
    """
    wider = Team(team.names, tuple(np.add(team.sizes, team.picks).tolist()), team.budgets)
    real = np.arange(wider.sites) - np.take(wider.offsets, wider.owners) < np.take(team.sizes, wider.owners)
    places, rests = np.flatnonzero(real), np.flatnonzero(~real)
    reward, entries = int(np.quantile(_needs(covers, start), 0.1)), covers.tocoo()
    height = covers.shape[0] + reward * len(rests)  # pyright: ignore[reportOptionalSubscript]
    rows = np.append(entries.row, np.arange(height - reward * len(rests), height))
    columns = np.append(places[entries.col], rests.repeat(reward))
    table = csc_array((np.ones(len(rows)), (rows, columns)), shape=(height, wider.sites))
    return np.flatnonzero(np.isin(places, anneal(table, wider, rests.tolist(), rng))).tolist()
