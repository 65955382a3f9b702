"""Whole runs: both engines, the paper's claims that a short run can show, faults, and the referee."""

import csv

import numpy as np
import pytest

import pipage

SMALL = {"horizon": 400, "sources": 20, "method": "greedy"}


def inline(scenario=None, **given):
    return pipage.run(scenario, **SMALL | {"engine": "inline"} | given)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "faults", [{}, {"loss": 0.3, "delay": 1, "fault": "burst+one-way+partition+rewire+silence"}]
)
@pytest.mark.slow
def test_the_window_changes_the_messages_and_nothing_else(faults):
    runs = [inline(agents=5, window=window, engine="processes", **faults) for window in (1, 7, None)]
    runs.append(inline(agents=5, **faults))
    assert len({(run.digest, run.dropped, run.consensus_error) for run in runs}) == 1
    parameters = runs[0].summary["parameters"]
    assert runs[0].messages == 10 * parameters["K"] * parameters["Q"] > runs[1].messages > runs[2].messages


def test_pb_spr_violates_less_than_bandit_and_within_the_theorems_bound():
    bandit, bounded = (
        inline(algorithm=a, horizon=8000, sources=5, delta=0.0077) for a in ("bandit", "pb-spr")
    )
    assert bounded.probes == bandit.probes
    assert 0 < bounded.violations < 0.3 * bandit.violations
    assert (
        bounded.violations
        < bounded.summary["violation_bound"]
        == pytest.approx(2 * 12 * 0.0077 * bounded.probes)
    )
    assert bounded.infeasible_plays == bandit.infeasible_plays == 0


@pytest.mark.slow
def test_full_info_learns_and_is_within_one_percent_of_meta_fw():
    spread, central = (inline("stationary", algorithm=a, horizon=3000) for a in ("full-info", "meta-fw"))
    assert spread.mean_reward == pytest.approx(central.mean_reward, rel=0.01)
    assert spread.gap_closed > 0.5
    assert central.messages == 0


def test_j_is_zero_on_a_complete_graph_and_grows_with_diameter_and_loss():
    def j(**given):
        return inline(agents=16, algorithm="bandit", **given).consensus_error

    assert (
        0 == j(topology="complete") < j(topology="grid") < j(topology="ring") < j(topology="ring", loss=0.5)
    )


def test_the_trace_adds_up_to_the_summary(tmp_path):
    table = np.random.default_rng(0).random((1, 6))
    run = pipage.run(
        table=table, agents=2, algorithm="responsive", horizon=300, trace=True, out=tmp_path, report=False
    )
    plays, probes = rows(tmp_path / "rounds.csv"), rows(tmp_path / "probes.csv")

    def judged(row):
        sites = [int(site) - 1 for site in row["sites"].split("|") if site]
        return table[0, sites].max(initial=0), np.bincount(np.array(sites, int) // 3).max(initial=0) <= 1

    assert [int(row["round"]) for row in plays] == list(range(1, 301))
    assert [float(row["reward"]) for row in plays] == [value * fits for value, fits in map(judged, plays)]
    assert [float(row["value"]) for row in probes] == [value for value, _ in map(judged, probes)]
    assert all(row["sites"] == plays[int(row["round"]) - 1]["sites"] for row in probes)
    assert run.violations == run.infeasible_plays == sum(not judged(row)[1] for row in probes) > 0
    assert (run.probes, run.best.value) == (len(probes), pytest.approx(table.max()))
    assert run.mean_reward == pytest.approx(np.mean([float(row["reward"]) for row in plays]))
    assert run.regret == pytest.approx(300 * (run.best.value - run.mean_reward))
    assert run.summary["approximate_regret"] == pytest.approx(run.regret - 300 * run.best.value / np.e)
    for part in (run.blocks, run.curve):
        assert sum(row["best_reward"] - row["reward"] for row in part) == pytest.approx(run.regret)


@pytest.mark.slow
def test_an_adaptive_run_gets_its_best_set_afterwards():
    run = inline("adaptive", method="auto")
    assert run.best.exact and run.best.value > run.random_reward
    assert sum(block["best_reward"] for block in run.blocks) == pytest.approx(400 * run.best.value)
    assert run.digest == inline("adaptive", engine="processes").digest


def test_every_algorithm_meets_the_same_adversary():
    runs = [inline(algorithm=algorithm, horizon=100) for algorithm in ("pb-spr", "feasible", "full-info")]
    assert [(run.best.value, run.random_reward) for run in runs] == [
        pytest.approx((runs[0].best.value, runs[0].random_reward))
    ] * 3


def test_random_play_earns_the_random_reward():
    assert abs(inline(algorithm="random", horizon=6000, budget=2).gap_closed) < 0.06


@pytest.mark.parametrize(
    ("given", "cause", "share"),
    [
        ({"loss": 0.3}, "loss", 0.3),
        ({"loss": 1}, "loss", 1),
        ({"fault": "burst:share=0.4:length=5"}, "burst", 0.4),
        ({"fault": "one-way:share=0.5"}, "one_way", 0.25),
        ({"fault": "partition:from=0:to=0.5"}, "partition", 0.125),
        ({"fault": "silence:from=0.5:to=1"}, "silence", 0.125),
        ({"delay": 2}, "delayed", 1),
    ],
)
def test_results_count_the_faults_that_were_injected(given, cause, share):
    run = inline(agents=8, horizon=1000, **given)
    faults, parameters = run.summary["faults"], run.summary["parameters"]
    assert faults[cause] / (16 * parameters["K"] * parameters["Q"]) == pytest.approx(share, rel=0.1)
    assert run.dropped == (16 * 2 * parameters["Q"] if cause == "delayed" else faults[cause])
    assert run.consensus_error > 0


def test_a_partition_heals():
    errors = [
        b["consensus_error"]
        for b in inline(algorithm="bandit", topology="complete", fault="partition").blocks
    ]
    assert errors[0] == errors[-1] == 0 < max(errors)


def test_a_changing_graph_changes_who_hears_whom():
    run = inline(agents=8, fault="rewire:graphs=3")
    assert run.summary["faults"]["rewired"] > 0 == run.dropped
    assert run.digest != inline(agents=8).digest


def test_a_silent_agent_neither_plays_nor_probes_and_comes_back(tmp_path):
    run = inline(
        algorithm="feasible", fault="silence:from=0.25:to=0.5:agent=2", trace=True, out=tmp_path, report=False
    )
    absent = [int(row["round"]) for row in rows(tmp_path / "rounds.csv") if "2-" not in row["sites"]]
    probed = {int(row["round"]) for row in rows(tmp_path / "probes.csv") if row["agent"] == "2"}
    assert absent == list(range(101, 201))
    assert probed.isdisjoint(absent) and max(probed) > 200
    assert run.summary["faults"]["silent_rounds"] == 100


@pytest.mark.parametrize("algorithm", ["feasible", "local-greedy", "meta-fw"])
def test_every_silence_acts(tmp_path, algorithm):
    spells = [(1, 0, 0.1), (2, 0.05, 0.25), (1, 0.5, 0.75), (1, 0.7, 0.8)]
    fault = "+".join("silence:agent={}:from={}:to={}".format(*spell) for spell in spells)
    run = inline(algorithm=algorithm, fault=fault, horizon=100, trace=True, out=tmp_path, report=False)
    played = rows(tmp_path / "rounds.csv")
    for agent, silent in ("1-", [*range(10), *range(50, 80)]), ("2-", range(5, 25)):
        assert not any(agent in played[t]["sites"] for t in silent)
    assert run.summary["faults"]["silent_rounds"] == 40 + 20 and not run.summary["warnings"]


@pytest.mark.parametrize(
    ("one", "other", "share"),
    [
        ("partition:from=0:to=0.25", "partition:from=0.5:to=0.75", 2),
        ("burst:share=0.5:length=2", "burst:share=0.5:length=2", 1.5),
        ("one-way:share=1", "one-way:share=1", 1.5),
    ],
)
def test_a_fault_that_is_given_twice_acts_twice(one, other, share):
    given = {"algorithm": "osg", "agents": 12, "topology": "complete", "horizon": 40}
    once, twice = (inline(fault=fault, **given).dropped for fault in (one, f"{one}+{other}"))
    assert twice == pytest.approx(share * once, rel=0.1)


def cheat(plays=None, rounds=(), allowed=0):
    class Cheat(pipage.Learner):
        @classmethod
        def plan(cls, team, horizon):
            return pipage.Schedule(horizon, 10, probes=allowed)

        def act(self, block, views):
            return pipage.Move(np.ones(plays or (10, 4), bool), rounds, np.zeros((len(rounds), 16), bool))

    return Cheat


@pytest.mark.parametrize(
    ("learner", "complaint"),
    [
        (cheat(rounds=[0, 1, 2], allowed=2), "3 probes, and the feedback model allows 2"),
        (cheat(rounds=[3, 3], allowed=2), "more than 1 probe in one round"),
        (cheat(rounds=[10], allowed=2), "outside the block"),
        (cheat(plays=(10, 16)), r"shape \(10, 16\)"),
    ],
)
def test_the_coordinator_refuses_what_the_feedback_model_forbids(learner, complaint):
    with pytest.raises(pipage.RunError, match=f"agent 1 (was refused in block 1|failed): .*{complaint}"):
        inline(algorithm=learner)


def test_a_play_over_budget_is_counted_and_earns_nothing():
    run = inline(algorithm=cheat())
    assert (run.infeasible_plays, run.mean_reward) == (400, 0)
