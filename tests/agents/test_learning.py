"""`feasible`, `reward-only` and a live team learn soon, follow a change, and shrug off odd rewards."""

import numpy as np
import pytest

import pipage
from pipage.agents.algorithms.feasible import Feasible

SITES = {agent: [f"{agent}{n}" for n in range(5)] for agent in "ab"}


def hits(sites, paying):
    return sum(site[1] == paying for own in sites.values() for site in own)


def live_hits(reward, rounds=600, paying=lambda t: "3"):
    """The share of paying sites in the last quarter. `reward` takes the round and what was earned."""
    team, rng, earned = pipage.LiveTeam(SITES, seed=5), np.random.default_rng(5), []
    for t in range(rounds):
        earned.append(hits(team.ask(), paying(t)))
        team.tell(reward(t, earned[-1] + rng.normal(0, 0.1)))
    return np.mean(earned[-rounds // 4 :]) / 2


@pytest.mark.parametrize(
    "reward",
    [
        pytest.param(lambda t, x: 1e9 if t == 0 else x, id="first round"),
        pytest.param(lambda t, x: -9999 if t in (0, 1, 2, 10, 40, 430) else x, id="sentinels"),
        pytest.param(lambda t, x: (-1) ** t * 1.7e308 if t % 29 == 0 else x, id="largest floats"),
        pytest.param(lambda t, x: x * 1e-200, id="tiny"),
        pytest.param(lambda t, x: x * 1e200, id="huge"),
        pytest.param(lambda t, x: x - 1e9, id="far from 0"),
        pytest.param(lambda t, x: x * (t > 300), id="zeros first"),
        pytest.param(lambda t, x: x * (not 100 < t < 400), id="zeros later"),
    ],
)
def test_a_live_team_learns_from_odd_rewards(reward):
    assert live_hits(reward) > 0.85


def test_a_live_team_learns_nothing_from_noise_alone():
    assert live_hits(lambda t, x: np.sin(t * t)) < 0.85


@pytest.mark.slow
def test_a_live_team_follows_a_change():
    assert live_hits(lambda t, x: x, 1600, lambda t: "3" if t < 600 else "1") > 0.85


def late_share(algorithm, weights, paying=lambda t: 4, rounds=600):
    """Of the most, in the last quarter. Each of two agents has six sites, and an event in every round."""
    rng = np.random.default_rng(0)
    usual = [weights(t) == weights(rounds - 1) for t in range(rounds)]
    places = [
        10.0 * (6 * agent + (paying(t) if usual[t] and rng.random() < 0.8 else rng.integers(6)))
        for t in range(rounds)
        for agent in range(2)
    ]
    run = pipage.run(
        events={"x": places, "y": [0.0] * len(places), "w": [weights(n // 2) for n in range(len(places))]},
        sites={"x": [10.0 * n for n in range(12)], "y": [0.0] * 12, "agent": ["a"] * 6 + ["b"] * 6},
        weight="w",
        batch=2,
        radius=4,
        horizon=rounds,
        engine="inline",
        algorithm=algorithm,
    )
    late = run.blocks[-len(run.blocks) // 4 :]
    earned = sum(block["reward"] / weights(rounds - 1) for block in late)
    return earned / sum(block["rounds"] for block in late) / (2 * (0.8 + 0.2 / 6))


@pytest.mark.parametrize(
    "weights",
    [
        pytest.param(lambda t: 1e12 if t in (0, 1, 3, 8, 14, 300) else 1.0, id="heavy events"),
        pytest.param(lambda t: 1e6 if t < 60 else 1.0, id="a heavy spell"),
        pytest.param(lambda t: 1e-200, id="tiny"),
        pytest.param(lambda t: 1e200, id="huge"),
        pytest.param(lambda t: float(t > 300), id="zeros first"),
    ],
)
def test_feasible_learns_from_odd_events(weights):
    assert late_share("feasible", weights) > 0.85


@pytest.mark.parametrize(("algorithm", "rounds"), [("feasible", 100), ("reward-only", 200)])
def test_short_runs_learn(algorithm, rounds):
    assert late_share(algorithm, lambda t: 1.0, rounds=rounds) > 0.75


def test_feasible_follows_a_change():
    assert late_share("feasible", lambda t: 1.0, lambda t: 4 if t < 500 else 1, 1000) > 0.85


@pytest.mark.parametrize(
    ("agents", "horizon", "shape"), [(4, 10**5, (40, 1)), (40, 10**5, (200, 20)), (256, 10**4, (248, 62))]
)
def test_feasible_has_steps_to_go_round_a_ring_at_no_more_messages_a_round(agents, horizon, shape):
    """With four steps on a ring of 40, stale views kept every agent moving."""
    schedule = Feasible.plan(pipage.Team(("",) * agents, (4,) * agents, (1,) * agents), horizon)
    assert (schedule.block_length, schedule.steps) == shape
