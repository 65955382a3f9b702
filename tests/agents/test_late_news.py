"""`local-greedy` under late news, and where the world stands still. Each verdict has a control that fails."""

from statistics import fmean

import numpy as np
import pytest

import pipage
from pipage.agents.algorithms import local_greedy
from pipage.agents.maths import fatigue
from pipage.agents.maths.pace import Pace

QUICK = {"algorithm": "local-greedy", "engine": "inline", "method": "greedy", "report": False}
SITES = {name: [f"{name}{target}" for target in range(3)] for name in "abc"}


def served(sites):
    return sum(3 - int(target) for target in {site[1] for site in sites})


def late_reward(run, rounds):
    return fmean(block["reward"] for block in run.blocks[-rounds:])


def test_agents_settle_though_news_is_late_and_would_not_if_they_moved_as_often(monkeypatch):
    def rewards():
        given = {"objective": served, "sites": SITES, "topology": "complete", "delay": 6, "horizon": 150}
        return fmean(late_reward(pipage.run(seed=seed, **QUICK, **given), 30) for seed in range(3))

    assert rewards() > 5.5
    monkeypatch.setattr(local_greedy, "move_chance", lambda improvement, age: 0.95)
    assert rewards() < 4.5


def test_a_team_leaves_a_strict_local_optimum_and_would_not_without_fatigue(monkeypatch):
    """The trap closes in round 60, so the way out is found only when the fatigue starts again."""
    assert late_reward(pipage.run("trap", horizon=600, **QUICK), 30) == 2
    monkeypatch.setattr(fatigue, "strength", lambda number: 0)
    assert late_reward(pipage.run("trap", horizon=600, **QUICK), 30) == pytest.approx(1.1)


def test_on_a_crowd_very_late_news_does_no_harm_and_would_if_it_were_believed(monkeypatch):
    def reward(**network):
        return pipage.run("crowd", horizon=120, **QUICK, **network).mean_reward

    deaf = reward(loss=1)
    assert reward(delay=15) > deaf - 0.005
    monkeypatch.setattr(Pace, "outruns", lambda pace, age: age < 0)
    assert reward(delay=15) < deaf - 0.02


def test_a_team_at_rest_sends_a_small_share_of_one_message_a_round():
    run = pipage.run(objective=served, sites=SITES, topology="complete", horizon=300, **QUICK)
    assert 300 * 6 / 17 < run.messages < 300 * 6 / 8


@pytest.mark.parametrize(
    ("gains", "heard", "still", "alike"),
    [
        (lambda t: [1, 0.5, 0], lambda t: False, True, False),
        (lambda t: [1, 0.5, t // 5 % 2], lambda t: t % 5 == 0, True, False),
        (lambda t: [1, 0.5, t // 5 % 2], lambda t: False, False, False),
        (lambda t: [t % 2, 0, 0], lambda t: True, False, False),
        (lambda t: [0, 0, 0], lambda t: False, False, False),
        (lambda t: [1, 1.1, 1 + t / 1000], lambda t: False, False, True),
    ],
    ids=["fixed", "a neighbour moves", "nobody moves", "events", "nothing pays", "a robot"],
)
def test_a_world_is_still_if_its_gains_change_only_when_agents_move(gains, heard, still, alike):
    pace, picks = Pace(1, 1, 3), np.zeros((1, 1), int)
    for round_ in range(41):
        pace.update(np.array([[gains(round_)]], float), picks)
        pace.hear(np.array([0 if heard(round_) else np.inf]), picks)
    assert (pace.still.item(), pace.alike.item()) == (still, alike)
