"""The best set under costs and shared budgets, against trying every set."""

import csv
import itertools
import json

import numpy as np
import pytest
from limited_problems import limited_problem

import pipage
from pipage.coordinator.offline import limited_best
from pipage.coordinator.offline.incumbent import as_sets
from pipage.scenarios.registry import build_world
from pipage.scenarios.scenario_files import resolve
from pipage.scenarios.worlds.scenario import Request


def solved(problem, kind, **more):
    if kind == "function":
        given = {"objective": lambda sites: problem.values(np.isin(problem.ids, list(sites))[None]).item()}
    else:
        given = {"table": problem.table, "objective": kind}
    return pipage.solve(**given, **problem.settings | more)


@pytest.mark.parametrize("kind", ["best-site", "detection", "function"])
@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 56), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_the_answer_is_the_best_allowed_set_even_from_a_poor_start(kind, seeds, monkeypatch):
    monkeypatch.setattr(
        limited_best, "filled", lambda _, limited, __: [*limited.first_that_fit(np.arange(9))[:1]]
    )
    monkeypatch.setattr(limited_best, "exchanged", lambda _, __, start, passes: start)
    for seed in seeds:
        problem = limited_problem(seed, keep=seed % 4 == 1)
        answer, values = solved(problem, kind), problem.values(problem.allowed, kind == "detection")
        assert (problem.allowed == np.isin(problem.ids, answer.sites)).all(axis=1).any(), seed
        assert answer.exact and answer.value == pytest.approx(values.max(), rel=1e-9), seed


def test_greedy_stays_within_the_limits_and_below_a_true_bound():
    for seed in range(10):
        problem = limited_problem(seed)
        answer, most = solved(problem, "best-site", method="greedy"), problem.values(problem.allowed).max()
        assert (problem.allowed == np.isin(problem.ids, answer.sites)).all(axis=1).any()
        assert answer.value - 1e-12 <= most <= (answer.bound or answer.value) + 1e-12


@pytest.mark.parametrize(("dear", "sites"), [(5.0, ["b", "c"]), (7.0, ["a"])])
def test_greedy_weighs_one_dear_site_against_cheap_ones_and_buys_nothing_useless(dear, sites):
    worth, costs = {"a": dear, "b": 3.0, "c": 3.0, "d": 0.0}, [10, 2, 2, 1]
    given = {"sites": {"site": [*worth], "cost": costs}, "team_cost_limit": 10, "method": "greedy"}
    assert sorted(pipage.solve(objective=lambda chosen: sum(map(worth.get, chosen)), **given).sites) == sites


@pytest.mark.parametrize(
    ("scenario", "size"),
    [("cameras", {"headings": 3}), ("crowd", {"headings": 3}), ("harvesting", {"sites_per_agent": 3})],
)
def test_built_in_worlds_have_their_best_set_under_a_team_budget(scenario, size):
    settings = {"agents": 4, "team_budget": 2, "horizon": 5, **size}
    world = build_world(Request(resolve(scenario, settings)))
    pairs = [pair for pair in itertools.combinations(range(12), 2) if pair[0] // 3 != pair[1] // 3]
    values, answer = world.mean_values(as_sets(pairs, 12)), pipage.solve(scenario, **settings)
    assert answer.exact and answer.value == pytest.approx(values.max())
    run = pipage.run(scenario, **settings, algorithm="random", engine="inline")
    # Every allowed pair is as likely as any other.
    assert run.random_reward == pytest.approx(values.mean(), rel=0.02)
    assert run.infeasible_plays == 0 and sum(map(len, run.recommendation.values())) == 2


def test_a_p_median_reaches_everyone_first_though_no_agent_need_spend_its_budget():
    distances = {"demand": [*"pqrps"], "site": [*"aaabb"], "distance": [9, 9, 9, 1, 1]}
    given = {"sites": {"site": ["a", "b"], "agent": ["x", "y"]}, "team_budget": 1}
    assert pipage.solve(distances=distances, **given).sites == ["a"]


@pytest.mark.slow
def test_the_files_show_costs_and_the_curve_has_the_optimum_of_each_level(tmp_path):
    problem = limited_problem(1, keep=True)
    answer = solved(problem, "best-site", out=tmp_path)
    costs = dict(zip(problem.ids, map(float, problem.settings["sites"]["cost"]), strict=True))
    assert answer.cost == pytest.approx(sum(map(costs.get, answer.sites[:-1]))) and answer == pipage.load(
        tmp_path
    )
    *new, kept = csv.DictReader((tmp_path / "chosen.csv").read_text("utf-8-sig").splitlines())
    assert [float(row["cost"]) for row in new] == [costs[row["site"]] for row in new] and not kept["cost"]
    levels = json.loads((tmp_path / "solution.json").read_text())["budget_curve"]["levels"]
    assert len({level["value"] for level in levels}) > 2
    for level in levels:
        again = solved(problem, "function", team_cost_limit=level["limit"])
        assert level["value"] == pytest.approx(again.value) and level["cost"] <= level["limit"]
    assert "What each further unit of budget buys" in (tmp_path / "report.html").read_text()


def test_a_camera_that_annealing_would_let_rest_still_plays():
    limited, free = (pipage.solve("cameras", agents=1, seed=1, **more) for more in ({"team_budget": 1}, {}))
    assert limited.value == free.value
