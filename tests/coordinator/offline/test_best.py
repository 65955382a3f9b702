"""The best fixed set, by each method, against enumeration and known answers."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import detection, facility, full_budget_sets, seeds, sparse_benefits, teams
from scipy.sparse import csr_array

import pipage
from pipage.coordinator.offline import search
from pipage.coordinator.offline.best import best_fixed_set
from pipage.coordinator.offline.incumbent import as_sets
from pipage.protocol.model.constraint import Budgets
from pipage.scenarios.objectives.benefit_table import BenefitTable, TableAverage
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve
from pipage.scenarios.worlds.harvesting import _Lattice


@given(teams(agents=3, sites=4), st.booleans(), seeds)
def test_every_search_against_enumeration(team, detecting, seed):
    rng = np.random.default_rng(seed)
    benefits, shares = sparse_benefits(rng, 12, team.sites), rng.random(12)
    average = TableAverage(BenefitTable(csr_array(benefits), np.ones(12), detecting), shares)
    f = (detection if detecting else facility)(benefits, shares)
    values = np.array([f(s) for s in full_budget_sets(team)])

    def worth(sites):
        chosen = as_sets([sites], team.sites)
        assert Budgets(team).allows(chosen).all()
        return f(chosen[0])

    assert worth(search.enumerate_best(average, team, 0)[0][0]) == pytest.approx(values.max())
    assert len(search.enumerate_best(average, team, 0.3)[0]) == np.sum(values > values.max() - 0.3)
    greedy = search.greedy(average, Budgets(team))
    assert len(set(greedy)) == sum(team.picks)
    assert values.max() / 2 <= worth(greedy) <= worth(search.improve(average, Budgets(team), greedy)) + 1e-12
    assert search.upper_bound(average, team, greedy) >= values.max() - 1e-9


def test_lazy_greedy_picks_what_plain_greedy_picks():
    benefits = np.random.default_rng(0).random((50, 30)) ** 4
    f, chosen = facility(benefits), np.zeros(30, bool)
    for _ in range(8):
        chosen[max(range(30), key=lambda n: f(chosen | (np.arange(30) == n)))] = True
    found = pipage.solve(table=benefits, budget=8, method="greedy")
    assert sorted(map(int, found.sites)) == (np.flatnonzero(chosen) + 1).tolist()
    assert (found.value, found.exact) == (pytest.approx(f(chosen) / 50), False)
    assert found.value <= pipage.solve(table=benefits, budget=8).value <= found.bound


@pytest.mark.parametrize("seed", range(6))
def test_the_lattice_shortcut_finds_the_true_best_harvesting_set(seed):
    # Tight clusters make near ties, which the lattice alone can't tell apart.
    given = {"horizon": 60, "sources": 50, "cluster_spread": 0.02, "seed": seed}
    world = build_problem(resolve(None, given)).world
    sources = world.draw(0, 60).reshape(2, -1).T.astype(float) * world.unit
    f = facility(
        1 - np.linalg.norm(sources[:, None] - world.ground_set.positions, axis=2) / 200**0.5, 1 / 3000
    )
    truth = pytest.approx(max(map(f, full_budget_sets(world.team))), abs=1e-7)
    best = pipage.solve(**given)
    assert (best.exact, best.value, f(np.isin(world.ground_set.ids, best.sites))) == (True, truth, truth)


def test_a_run_settles_on_the_true_best_set_even_if_the_estimate_misleads(monkeypatch):
    given = {"horizon": 60, "sources": 50}
    truth = pipage.solve(**given)
    monkeypatch.setattr(_Lattice, "shortlist", lambda self, candidates, _: candidates[::-1])
    assert best_fixed_set(build_problem(resolve(None, given)).world, "auto", 1).near_ties
    run = pipage.run(**given, engine="inline")
    assert (run.best.sites, run.best.exact, run.best.value) == (truth.sites, True, pytest.approx(truth.value))
    assert sum(block["best_reward"] for block in run.blocks) == pytest.approx(60 * truth.value)


def test_a_large_team_gets_an_inexact_best_with_a_bound():
    best = pipage.solve(agents=12, horizon=20, sources=100)
    assert (best.exact, best.method, len(best.sites)) == (False, "local search", 12)
    assert best.value < best.bound


def test_a_changing_python_function_is_solved_over_all_rounds():
    def objective(sites, round):
        return ("a" in sites) * (round <= 100) + 0.4 * ("b" in sites)

    assert pipage.solve(objective=objective, sites=["a", "b"], horizon=200).sites == ["a"]
    assert pipage.solve(objective=objective, sites=["a", "b"], horizon=300) == pipage.Solution(
        pytest.approx(0.4), ["b"], True, None, "enumeration"
    )


@pytest.mark.slow
def test_net3(cli, real_data):
    table = ("--table", real_data / "Net3_ec.impact")
    alone = json.loads(cli("solve", *table, "--agents", 1, "--budget", 5, "--json").stdout)
    assert sorted(alone["sites"]) == ["16", "21", "28", "38", "65"]
    assert (alone["value"], alone["exact"]) == (pytest.approx(38_470.53, abs=0.01), True)
    team = json.loads(cli("solve", *table, "--sites", real_data / "net3_sites.csv", "--json").stdout)
    assert (team["value"], team["exact"]) == (pytest.approx(39_948.22, abs=0.01), True)


@pytest.mark.slow
def test_hawaii_over_real_processes(cli, real_data):
    files = ("--events", real_data / "usgs_all_month.csv", "--sites", real_data / "hawaii_sites.csv")
    said = cli(
        "run", *files, "--radius", 30, "--algorithm", "pb-spr", "--horizon", 8090, "--trace", "--out", "o"
    )
    summary = cli.summary("o")
    assert "809 events in reach" in said.stdout
    assert summary["best"]["sites"] == ["HV.HTCD..EH", "HV.KKO..HH", "HV.PPLD..EH", "HV.WILD..EH"]
    assert (summary["best"]["value"], summary["random_reward"]) == pytest.approx(
        (0.831404, 0.351341), abs=1e-6
    )
