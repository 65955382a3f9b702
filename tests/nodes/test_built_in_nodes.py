"""`dsa`, `mgm`, `rag` and `log-linear`, against what is known of them."""

import numpy as np
import pytest

import pipage
from pipage.agents.registry import BUILT_IN_NODES

LINKED = {"scenario": "cameras", "topology": "geometric:range=28", "engine": "inline"}
"""Two cameras' discs can overlap only within four radii."""
TARGETS = {"t1": 5, "t2": 4, "t3": 3, "t4": 1}


def rewards(run):
    return np.array([row["reward"] for row in run.blocks])


def on_targets(algorithm, sites, **given):
    def worth(chosen):
        return sum(TARGETS[target] for target in {site[1:] for site in chosen})

    return pipage.run(
        objective=worth, sites=sites, algorithm=algorithm, topology="path", engine="inline", **given
    )


def test_mgm_ends_where_pydcop_does():
    run = on_targets("mgm", {"a": ["at1", "at4"], "b": ["bt1", "bt2"], "c": ["ct2", "ct3"]}, horizon=9)
    assert run.recommendation == {"a": ["at4"], "b": ["bt1"], "c": ["ct2"]}
    assert (rewards(run)[[0, -1]].tolist(), run.best.value) == ([9, 10], 12)


@pytest.mark.parametrize("budget", [1, 2])
def test_mgm_never_falls_where_dsa_does(budget):
    given = LINKED | {"agents": 12, "horizon": 20, "method": "none", "budget": budget}
    mgm, dsa = (np.diff(rewards(pipage.run(**given, algorithm=name))) for name in ("mgm", "dsa:p=0.9"))
    assert mgm.min() >= -1e-12 and mgm.sum() > 0.1 and dsa.min() < 0


def test_of_two_equal_improvements_mgm_takes_the_lower_names():
    run = on_targets("mgm", {"y": ["yt1", "yt2"], "x": ["xt1", "xt2"]}, horizon=4)
    assert run.recommendation == {"x": ["xt2"], "y": ["yt1"]}


@pytest.mark.parametrize("seed", range(3))
def test_rag_on_a_complete_graph_is_greedy_within_2n_steps(seed):
    table = np.random.default_rng(seed).random((30, 24)) ** 4

    def worth(sites):
        return table[:, [int(site) for site in sites]].max(axis=1, initial=0).sum()

    given = {"objective": worth, "sites": list(map(str, range(24))), "agents": 6, "method": "greedy"}
    run = pipage.run(**given, algorithm="rag:steps=10", topology="complete", engine="inline", horizon=4)
    assert rewards(run)[1:] == pytest.approx(run.best.value)
    assert [row["messages"] for row in run.blocks][3] == 0


def test_rag_sends_under_a_tenth_of_what_dsa_does_and_times_out_under_loss():
    given = {"scenario": "cameras", "agents": 12, "horizon": 60, "engine": "inline", "method": "none"}
    rag, dsa, afresh = (pipage.run(**given, algorithm=name) for name in ("rag", "dsa", "rag:period=20"))
    assert 10 * rag.messages < dsa.messages and afresh.messages == pytest.approx(3 * rag.messages, rel=0.2)
    lossy = pipage.run(**given, algorithm="rag", loss=0.5)
    assert rewards(lossy)[-1] > lossy.random_reward and not lossy.blocks[-1]["messages"]


def test_log_linear_draws_with_gibbs_odds():
    """At a temperature of 0.4 × 5, the odds of t1, t2 and t3 are e^2.5 : e^2 : e^1.5."""
    run = on_targets("log-linear:p=1:tau=0.4:half_life=1e9", {"a": ["at1", "at2", "at3"]}, horizon=1500)
    shares = [np.mean(rewards(run) == worth) for worth in (5, 4, 3)]
    assert shares == pytest.approx(np.exp([2.5, 2, 1.5]) / np.exp([2.5, 2, 1.5]).sum(), abs=0.04)


@pytest.mark.slow
def test_log_linear_ends_near_the_best_set_and_not_above_it():
    run = pipage.run(**LINKED, algorithm="log-linear")
    assert 0.96 <= (rewards(run)[-1] - run.random_reward) / (run.best.value - run.random_reward) <= 1


@pytest.mark.parametrize("name", BUILT_IN_NODES)
def test_each_fills_unequal_budgets_and_beats_random_play(name):
    given = {"agents": 5, "budget": [1, 2, 3, 8, 9], "horizon": 40, "loss": 0.1, "method": "none"}
    run = pipage.run(**LINKED, **given, algorithm=name)
    assert rewards(run)[-1] > run.random_reward and not run.summary["warnings"]
    assert list(map(len, run.recommendation.values())) == [1, 2, 3, 8, 8]
