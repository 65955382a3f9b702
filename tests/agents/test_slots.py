"""`feasible` and `reward-only`: the two inequalities, unbiased estimates, feasibility, and the guard."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import facility, seeds, team_settings, teams

import pipage
from pipage import Block, Seat, Team
from pipage.agents.algorithms.feasible import Feasible, SiteCodes
from pipage.agents.algorithms.guard import Boosted, Guard
from pipage.agents.algorithms.reward_only import RewardOnly
from pipage.agents.maths.sampling import (
    boost_level,
    distinct_minima,
    draw,
    exponential_keys,
    improved,
    spread_maxima,
    topped_up,
)
from pipage.protocol.model.site_lists import SiteLists

NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)


def slot_sites(team):
    return [
        range(team.offsets[i], team.offsets[i + 1]) for i in range(team.agents) for _ in range(team.picks[i])
    ]


def g(f, team, weights):
    """G by enumeration. A slot whose weights sum to less than 1 is empty with the remaining chance."""
    options = [
        [(None, 1 - sum(w)), *zip(sites, w, strict=True)]
        for sites, w in zip(slot_sites(team), weights, strict=True)
    ]
    sites = np.arange(team.sites)
    return sum(
        math.prod(chance for _, chance in draw) * f(np.isin(sites, [s for s, _ in draw if s is not None]))
        for draw in itertools.product(*options)
    )


def gradient(f, team, weights, slot):
    def with_slot(own):
        return g(f, team, [*weights[:slot], own, *weights[slot + 1 :]])

    return np.array([with_slot(unit) for unit in np.eye(len(weights[slot]))]) - with_slot(0 * weights[slot])


def boosted_gradient(f, team, weights, slot, lowest=0.0):
    levels = lowest + (1 - lowest) * (NODES + 1) / 2
    parts = [math.exp(z - 1) * gradient(f, team, [z * w for w in weights], slot) for z in levels]
    return (1 - lowest) / 2 * NODE_WEIGHTS @ parts


@settings(max_examples=20)
@given(teams(agents=3, sites=3).filter(lambda team: sum(team.picks) <= 3), seeds)
def test_the_plain_and_the_boosted_inequality(team, seed):
    rng = np.random.default_rng(seed)
    f = facility(rng.random((5, team.sites)) ** 3)
    weights = [rng.dirichlet(np.full(len(sites), 0.3)) for sites in slot_sites(team)]
    value = g(f, team, weights)
    plain, boosted = (
        [d(f, team, weights, s) for s in range(len(weights))] for d in (gradient, boosted_gradient)
    )
    # Both sides are linear in each slot of π*, so its vertices are the worst cases.
    for other in itertools.product(*(np.eye(len(w)) for w in weights)):
        rival = g(f, team, other)
        direction = np.concatenate(other) - np.concatenate(weights)
        assert direction @ np.concatenate(plain) >= rival - 2 * value - 1e-9
        assert direction @ np.concatenate(boosted) >= (1 - 1 / math.e) * rival - value - 1e-9


def centred(values):
    return values - np.mean(values, axis=-1, keepdims=True)


@pytest.mark.parametrize(("kind", "lowest"), [(Feasible, 0.0), (RewardOnly, 0.2)])
@pytest.mark.slow
def test_before_scaling_the_boosted_estimates_are_unbiased(kind, lowest, monkeypatch):
    rng, team, blocks, length = np.random.default_rng(3), Team(("a", "b"), (3, 3), (2, 1)), 1500, 8
    benefits, weights = rng.random((6, 6)) ** 2, rng.dirichlet([9, 9, 9], 3)
    f, totals = facility(benefits), np.zeros((2, 3))
    monkeypatch.setattr("pipage.agents.algorithms.feasible._BOOSTED_PROBES", 1.0)
    monkeypatch.setattr("pipage.agents.algorithms.reward_only._THINNING", 1e9)
    monkeypatch.setattr(
        Boosted, "advantages", lambda self, levels, values: values - 2.5
    )  # any fixed baseline
    learners = [kind(Seat(team, kind.plan(team, blocks * length), 1, range(i, i + 1))) for i in range(2)]
    first, second = (learner.boosted[0] if kind is Feasible else learner.boosted for learner in learners)
    first.hedge.weights, second.hedge.weights = weights[:2], weights[2:]
    first.update = lambda slots, sites, gains: np.add.at(totals, (slots, sites), gains)
    second.update = lambda *_: None

    def values(sets):
        sets = sets.rows() if isinstance(sets, SiteLists) else sets
        return np.empty(0) if sets is None else (sets[:, None] * benefits).max(axis=2).sum(axis=1)

    for number in range(blocks):
        block = Block(number, number * length, length, length)
        views = np.hstack([learner.share(block) for learner in learners]) if kind is Feasible else None
        moves = [learner.act(block, views) for learner in learners]
        for learner, move in zip(learners, moves, strict=True):
            learner.learn(block, move, values(np.hstack([m.plays for m in moves])), values(move.probes))
    found = totals / (blocks * length) * (6 if kind is Feasible else 1)  # a probe tries 1 of 6 pairs
    expected = [boosted_gradient(f, team, list(weights), slot, lowest) for slot in range(2)]
    expected = centred(np.array(expected)) / (1 - math.exp(lowest - 1))
    assert np.abs(expected).max() > 0.25
    np.testing.assert_allclose(centred(found), expected, atol=0.08)


def test_draws_follow_the_weights():
    rng, weights = np.random.default_rng(0), np.array([0.6, 0.3, 0.0, 0.1])
    many = np.tile(weights, (20_000, 1))
    keys = exponential_keys(many, rng.standard_exponential(many.shape))
    for draws in (draw(many, rng.random(20_000)), keys.argmin(axis=1)):
        np.testing.assert_allclose(np.bincount(draws) / 20_000, weights, atol=0.012)


def test_slots_never_hold_one_site_twice():
    scores = np.array([[1.0, 9, 0, 5, 2], [0, 1, 0, 5, 4], [0, 0, 3, 0, 2]])
    assert improved(np.array([0, 1, 2]), scores).tolist() == [3, 1, 2]
    assert distinct_minima(-scores[[0, 0, 1]]).tolist() == [1, 3, 4]
    assert spread_maxima(np.tile([1.0, -np.inf, 2], (2, 3, 1))).tolist() == [[2, 0, 2]] * 2
    assert topped_up(np.array([4, 4, 0]), np.array([0, 4, 2])).tolist() == [4, 2, 0]


def test_levels_have_the_boosting_density():
    levels = [boost_level((n + 0.5) / 10_000) for n in range(10_000)]
    assert np.mean(levels) == pytest.approx(1 / (math.e - 1), abs=1e-6)


def test_sites_survive_the_wire_and_any_view_is_feasible():
    rng, team = np.random.default_rng(0), Team(("a", "b"), (99_991, 3), (50, 2))
    codes = [SiteCodes(Seat(team, Feasible.plan(team, 99), 0, range(i, i + 1))) for i in range(2)]
    sites = [rng.integers(size, size=(2, k)) for size, k in zip(team.sizes, team.picks, strict=True)]
    view = np.hstack([code.encode(*own)[0] for code, own in zip(codes, sites, strict=True)])
    sent = np.rint(view * (2**39 - 1)) / (2**39 - 1)
    assert codes[1].decode(sent[None])[:, 0].tolist() == np.hstack([sites[0], sites[1] + 99_991]).tolist()
    for odd in (0 * view, 0 * view + 1, rng.random(len(view))):
        assert team.owners[codes[0].decode(odd[None])[:, 0]].tolist() == [[0] * 50 + [1] * 2] * 2


def test_j_measures_stale_views():
    given = {"algorithm": "feasible", "agents": 12, "horizon": 200, "sources": 5, "method": "greedy"}
    path, ring = (pipage.run(**given, topology=t, engine="inline") for t in ("path", "ring"))
    assert path.consensus_error > ring.consensus_error == 0  # it has steps enough for a ring


@settings(max_examples=25)
@given(
    teams(agents=6, sites=6),
    st.sampled_from(["ring", "path", "star", "random", "complete"]),
    st.sampled_from(["none", "burst", "one-way", "partition", "rewire", "silence"]),
    st.sampled_from([0, 0.5, 1]),
    st.integers(0, 3),
    st.integers(1, 100),
    seeds,
)
@pytest.mark.slow
def test_no_play_or_probe_is_ever_infeasible(team, topology, fault, loss, delay, horizon, seed):
    network = {"topology": topology, "fault": fault, "loss": loss, "delay": delay}
    rest = {"horizon": horizon, "seed": seed, "engine": "inline", "objective": lambda s: len(s) ** 0.5}
    sites = {
        name: [f"{name}-{n}" for n in range(size)] for name, size in zip(team.names, team.sizes, strict=True)
    }
    problem = {"sites": sites, "budget": team_settings(team)["budget"], "method": "greedy"}
    runs = [pipage.run(algorithm=a, **network, **rest, **problem) for a in ("feasible", "reward-only")]
    assert [(run.status, run.violations, run.infeasible_plays) for run in runs] == [("complete", 0, 0)] * 2
    assert runs[0].probes <= pipage.run(algorithm="pb-spr", **rest, **problem).probes
    assert (runs[1].probes, runs[1].messages) == (0, 0)


def test_the_guard_keeps_a_slightly_worse_choice_rare_in_a_long_run(monkeypatch):
    def late_weight():
        guard, rng, weights = Guard(), np.random.default_rng(0), []
        for number in range(2000):
            block = Block(number, 50 * number, 50, 0)
            trials = rng.random(50) < guard.trial_chance(block)
            guard.learn(block, trials, rng.normal(size=50) - 0.1 * (trials != guard.boosted_leads))
            weights.append(guard.hedge.weights[0, 1])
        return np.mean(weights[1000:])

    assert late_weight() < 0.02
    monkeypatch.setattr("pipage.agents.algorithms.guard._SHARE_ROUNDS", math.inf)
    assert late_weight() > 0.05


@pytest.mark.parametrize("algorithm", ["feasible", "reward-only"])
@pytest.mark.slow
def test_the_guard_is_what_escapes_the_trap(algorithm, monkeypatch):
    def share_of_best(seeds):
        runs = [pipage.run("trap", algorithm=algorithm, engine="inline", horizon=8000, seed=s) for s in seeds]
        return np.mean([run.mean_reward / run.best.value for run in runs])

    assert share_of_best((0, 1)) >= 0.85
    monkeypatch.setattr(Guard, "trial_chance", lambda self, block: 0.0)
    assert share_of_best((0,)) < 0.8


@pytest.mark.parametrize(
    ("algorithm", "least"), [("feasible", 0.85), ("reward-only", 0.7), ("sequential-greedy", 0.5)]
)
@pytest.mark.slow
def test_they_learn_with_unequal_agents_and_budgets(algorithm, least):
    problem = {"sites_per_agent": [3, 8, 2, 5], "budget": [1, 2, 2, 1], "layout": "uniform", "sources": 200}
    assert (
        pipage.run("stationary", algorithm=algorithm, horizon=5000, engine="inline", **problem).gap_closed
        > least
    )
