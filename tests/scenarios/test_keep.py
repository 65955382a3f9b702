"""`--keep`: sites that exist already are in every play and answer, and outside the budget."""

import csv
import itertools

import numpy as np
import pytest
from oracles import detection, facility, listed, multilinear_gradient

import pipage
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

TABLE = np.random.default_rng(5).random((12, 8)) ** 2 * (np.random.default_rng(6).random((12, 8)) < 0.6)
IDS = np.array(list("12345678"))
OWNERS = {"west": list("1234"), "east": list("5678")}
KEPT = np.isin(IDS, ["2", "7"])


def by_function(sites):
    return facility(TABLE, 1 / 12)(np.isin(IDS, list(sites)))


OBJECTIVES = {
    "best-site": ({"table": TABLE}, facility(TABLE, 1 / 12)),
    "detection": ({"table": TABLE, "objective": "detection"}, detection(TABLE, 1 / 12)),
    "coverage": ({"table": TABLE, "objective": "coverage"}, facility(TABLE > 0, TABLE.max(axis=1) / 12)),
    "function": ({"objective": by_function}, facility(TABLE, 1 / 12)),
}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_answer_is_the_best_addition(objective):
    given, f = OBJECTIVES[objective]
    top = max(f(np.isin(IDS, [*pair, "2", "7"])) for pair in itertools.product("134", "568"))
    best = pipage.solve(**given, sites=OWNERS, keep=[7, "2"])
    assert (best.value, f(np.isin(IDS, best.sites)), best.exact) == (
        pytest.approx(top),
        pytest.approx(top),
        True,
    )
    assert len(set(best.sites)) == 4 and {"2", "7"} < set(best.sites)


def test_branch_and_cut_adds_to_the_kept_sites():
    table = np.random.default_rng(0).random((40, 40)) ** 6
    best = pipage.solve(table=table, budget=6, keep="3,30")
    raised = pipage.solve(table=np.maximum(table, table[:, [2, 29]].max(axis=1, keepdims=True)), budget=6)
    assert (best.method, best.exact, best.value) == ("branch and cut", True, pytest.approx(raised.value))
    assert sorted(best.sites) == sorted([*raised.sites, "3", "30"])


@pytest.mark.parametrize("kind", [facility, detection])
def test_every_kind_of_feedback_counts_the_kept_sites(kind):
    given = {"table": TABLE[:1] + 0.01 * np.arange(8), "sites": OWNERS, "keep": "2,7", "budget": [2, 1]}
    world = build_problem(
        resolve(None, given | {"objective": "detection" if kind is detection else None})
    ).world
    assert world.ground_set.ids == tuple("134568")

    def f(chosen):
        return kind(given["table"])(KEPT | np.isin(IDS, IDS[~KEPT][chosen]))

    rounds, first, point, one = world.reveal(0, 1), np.zeros(1, int), np.linspace(0.1, 0.6, 6), np.eye(6) > 0
    plays = [~one[west] & (np.arange(6) < 3) | one[east] for west in range(3) for east in range(3, 6)]
    assert rounds.random_values() == pytest.approx([np.mean([f(play) for play in plays])])
    assert rounds.gradients(first, point[None], one[:1] | True)[0] == pytest.approx(
        multilinear_gradient(f, point)
    )
    gains = rounds.gains(first, listed(one[:1]), first + 3, first + 3)[0]
    assert gains == pytest.approx([f(one[0] | one[site]) - f(one[0]) for site in (3, 4, 5)])


def test_a_run_shows_them_in_every_play_and_answer(tmp_path):
    given = {"objective": by_function, "sites": OWNERS, "keep": "2,7"}
    run = pipage.run(**given, horizon=30, engine="inline", trace=True, report=False, out=tmp_path)
    for name, value in (("rounds.csv", "reward"), ("probes.csv", "value")):
        for row in csv.DictReader((tmp_path / name).read_text().splitlines()):
            sites = row["sites"].split("|")
            assert {"2", "7"} <= set(sites) and float(row[value]) == pytest.approx(by_function(sites))
    assert (run.infeasible_plays, run.best.sites) == (0, pipage.solve(**given).sites)
    assert [sites[1:] for sites in run.recommendation.values()] == [["2"], ["7"]]
    assert "2,1.0\n7,1.0\n" in (tmp_path / "played.csv").read_text()


@pytest.mark.parametrize("scenario", ["harvesting", "adaptive"])
def test_harvesting_with_a_kept_site(scenario, tmp_path):
    given = {"horizon": 20, "sources": 20, "agents": 2, "algorithm": "random", "engine": "inline"}
    run = pipage.run(scenario, **given, keep="1-3")
    assert "1-3" in run.best.sites and len(run.best.sites) == 3 and run.best.exact
    assert run.best.value >= run.mean_reward > pipage.run(scenario, **given).mean_reward


def test_an_agent_with_only_kept_sites_leaves_the_team_and_its_run_can_be_repeated(tmp_path):
    (tmp_path / "s.csv").write_text('site,agent,x,y\n"Hall, North",old,0,0\nHall,a,5,0\nb,a,1,0\nc,z,9,9\n')
    (tmp_path / "e.csv").write_text("x,y\n0,0\n0,1\n5,0\n")
    given = {"sites": tmp_path / "s.csv", "events": tmp_path / "e.csv", "radius": 2, "keep": "Hall, North"}
    run = pipage.run(
        **given, budget=[1, 1, 1], horizon=9, engine="inline", report=False, out=tmp_path / "run"
    )
    assert (run.agents, run.recommendation["old"]) == (2, ["Hall, North"])
    assert run.best.sites == ["Hall", "c", "Hall, North"]
    assert any("agent old are kept" in note for note in run.summary["notes"])
    assert pipage.run(tmp_path / "run" / "scenario.toml").digest == run.digest


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"scenario": "earthquakes", "keep": "psp"},
            "'psp', which is not among the sites: did you mean 'PSP'",
        ),
        ({"table": TABLE, "keep": range(1, 9)}, "none left to choose"),
        ({"table": TABLE, "agents": 4, "keep": "1,2"}, "leaves agent 1 no site"),
        ({"scenario": "trap", "keep": "a"}, "--keep does not go with the trap scenario"),
        ({"table": TABLE, "keep": [1.5]}, "keep must be ids"),
        ({"table": TABLE, "method": "none"}, "use auto or greedy"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(pipage.InputError, match=message):
        pipage.solve(**given)
