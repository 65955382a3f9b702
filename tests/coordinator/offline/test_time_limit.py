"""The time limit, on a clock that only the test moves."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import pipage
from pipage.coordinator.offline import exact, incumbent
from pipage.protocol import deadline
from pipage.scenarios.worlds.harvesting import _Lattice

BENEFITS = np.random.default_rng(3).random((30, 14)) ** 3


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def worth(sites):
    return BENEFITS[:, list(map(int, sites))].max(axis=1, initial=0).sum()


@pytest.mark.parametrize("limit", [5, 20, 60, 300])
def test_a_slow_function_is_cut_short_in_any_search(clock, limit):
    def slow(sites, round):
        clock.now += 1
        return worth(sites)

    def solve(limit):
        clock.now = 0
        sites = list(map(str, range(14)))
        return pipage.solve(objective=slow, sites=sites, budget=4, horizon=1, time_limit=limit), clock.now

    top = max(map(worth, itertools.combinations(range(14), 4)))
    (greedy, greedy_calls), (cut, calls), (whole, _) = solve(0), solve(limit), solve(10**6)
    assert calls <= greedy_calls + limit + 4  # a few calls compare the sets at hand
    assert (len(greedy.sites), greedy.exact, greedy.bound) == (4, False, None)
    assert (len(cut.sites), cut.exact, cut.value) == (4, False, worth(cut.sites))
    assert cut.value >= greedy.value
    assert cut.bound is None if limit == 5 else cut.bound >= top
    assert (whole.exact, whole.value) == (True, top)


@pytest.mark.parametrize("few_sites", [0, 400])
def test_branch_and_cut_gives_a_true_bound_wherever_it_is_cut_short(monkeypatch, few_sites):
    table, bounds = np.random.default_rng(0).random((40, 50)), []
    truth = pipage.solve(table=table, budget=7)
    monkeypatch.setattr(exact, "_FEW_SITES", few_sites)
    for limit in (30, 70):  # each look at the clock takes a second
        monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=itertools.count().__next__))
        found = pipage.solve(table=table, budget=7, time_limit=limit)
        assert (truth.exact, found.exact, len(found.sites)) == (True, False, 7)
        assert found.value <= truth.value <= found.bound
        bounds.append(found.bound)
    assert bounds[0] > bounds[1]


@pytest.mark.parametrize("late", ["shortlist", "settling"])
def test_near_ties_stay_unsettled_without_time(clock, monkeypatch, late):
    given = {"horizon": 60, "sources": 50, "cluster_spread": 0.02}
    truth, shortlist = pipage.solve(**given), _Lattice.shortlist

    def slow(self, candidates, deadline):
        clock.now += 100
        return shortlist(self, candidates, deadline)

    if late == "shortlist":
        monkeypatch.setattr(_Lattice, "shortlist", slow)
    else:
        monkeypatch.setattr(incumbent, "_settling_seconds", lambda *_: 100)
    found = pipage.solve(**given)
    assert (truth.exact, found.exact) == (True, False)
    assert found.value <= truth.value <= found.bound
