"""The searches for a proof, from a poor start and with no swaps to help them, against trying every set."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array

import pipage
from pipage.coordinator.offline import exact
from pipage.coordinator.offline.primal_dual import PrimalDual
from pipage.coordinator.offline.shortfall import Shortfall
from pipage.protocol.deadline import NEVER


def every_set(team):
    own = (itertools.combinations(range(team.sites)[team.span(i)], k) for i, k in enumerate(team.picks))
    return np.array([sum(parts, ()) for parts in itertools.product(*own)])


def some_team(rng):
    sizes = [(13,), (7, 6), (5, 1, 4, 3)][rng.integers(3)]
    return pipage.Team(tuple("abcd"[: len(sizes)]), sizes, tuple(rng.integers(1, 5, len(sizes)).tolist()))


def distances(rng, rows, team):
    return np.linalg.norm(rng.random((rows, 1, 2)) - rng.random((team.sites, 2)), axis=2)


def solved(benefits, weights, team, floor):
    shortfall = Shortfall.above(floor, csr_array(benefits), weights)
    proof = exact.BranchAndCut(shortfall, team, every_set(team)[0].tolist(), list).run(NEVER)
    assert proof.gap == 0
    assert np.bincount(team.owners[sorted(set(proof.sites))]).tolist() == list(team.picks)
    return proof.sites


KINDS = {
    "fall-off": lambda rng, team: np.maximum(1 - distances(rng, 250, team) / 0.4, 0),
    "covering": lambda rng, team: (distances(rng, 250, team) < 0.25) * 1.0,
    "random": lambda rng, team: rng.random((30, team.sites)) * 1e-9,
    "random covering": lambda rng, team: (rng.random((60, team.sites)) < 0.2) * 1.0,
    "ties": lambda rng, team: rng.integers(0, 4, (20, team.sites)) * 1e9,
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_set_is_the_best_of_all(kind, monkeypatch):
    for seed in range(16):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(exact, "_FEW_SITES", 0 if seed % 4 == 0 else 400)
        benefits = KINDS[kind](rng, team := some_team(rng))
        rows = len(benefits)
        weights = rng.integers(0, 3, rows) / rows if seed % 2 else rng.random(rows) ** 4
        floor = benefits[:, 0] * (seed % 3 == 0)
        served = np.maximum(benefits, floor[:, None])
        top = (weights @ served[:, every_set(team)].max(axis=2)).max()
        sites = solved(benefits, weights, team, floor)
        assert weights @ served[:, sites].max(axis=1) == pytest.approx(top, rel=1e-11, abs=0), seed


@pytest.mark.parametrize("constant", [1e4, 1e7, 1e10])
def test_under_a_large_constant_reach_comes_first_and_then_distance(constant):
    def rank(sites):
        least = lengths[:, sites].min(axis=1)
        return -weights[least < np.inf].sum(), weights[least < np.inf] @ least[least < np.inf]

    for seed in range(12):
        rng = np.random.default_rng(seed)
        lengths, weights = np.rint(100 * distances(rng, 15, team := some_team(rng))), rng.integers(1, 4, 15)
        lengths[lengths > rng.choice([25, 45, 200])] = np.inf
        sites = solved(np.maximum(constant - lengths, 0), weights / 15, team, np.zeros(15))
        assert rank(sites) == min(map(rank, every_set(team))), seed


def test_a_table_too_large_to_enumerate_is_proven():
    """Twelve sites cover all the rows between them, but greedy prefers decoys that cover more each."""
    rng = np.random.default_rng(0)
    table = np.kron(np.eye(12), np.ones((10, 1))) * 1.0
    decoys = np.zeros((120, 40))
    for column in decoys.T:
        column[rng.choice(120, 14, replace=False)] = 1
    best = pipage.solve(table=np.hstack([table, decoys]), budget=12)
    assert (best.value, best.exact, best.method) == (pytest.approx(1), True, "branch and cut")
    assert pipage.solve(table=np.hstack([table, decoys]), budget=12, method="greedy").value < 0.95


@pytest.mark.parametrize("stint", [1, 1000])
def test_gradient_steps_give_a_true_bound_and_in_time_a_proof(stint):
    gaps = []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        team = some_team(rng) if seed < 8 else pipage.Team(tuple("abcde"), (7, 6, 5, 6, 4), (1, 1, 2, 1, 1))
        covers, sets = KINDS["covering" if seed % 2 else "random covering"](rng, team), every_set(team)
        shortfall = Shortfall.above(np.zeros(len(covers)), csr_array(covers), np.full(len(covers), 1e-4))
        proof = PrimalDual(shortfall, team, sets[0].tolist(), lambda near: near[0].tolist(), stint).run(NEVER)
        assert np.bincount(team.owners[sorted(set(proof.sites))]).tolist() == list(team.picks)
        most = (covers > 0)[:, sets].any(axis=2).sum(axis=0).max()
        missed = most - covers[:, proof.sites].max(axis=1).sum()
        assert missed * 1e-4 <= proof.gap
        gaps.append(proof.gap)
    assert any(gaps) == (stint == 1)
