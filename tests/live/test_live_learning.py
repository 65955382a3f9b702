"""What a live agent learns from each form of gain, and how agents that hear each other share out sites."""

import copy

import numpy as np
import pandas as pd
import pytest

import pipage
from pipage.agents.live.agent_learning import AgentLearning
from pipage.agents.live.back_off import BackOff
from pipage.agents.live.tours import Tours

WORTH = {"shed": 1.0, "gate": 3.0, "lane": 0.5, "yard": 2.0}
FORMS = {
    "the play's": lambda play: sum(WORTH[site] for site in play),
    "a list": lambda play: np.array([WORTH[site] for site in play]),
    "those played": lambda play: {site: WORTH[site] for site in play},
    "all": lambda play: WORTH,
    "a series": lambda play: pd.Series(WORTH) * 1e-9,
    "all by slot": lambda play: [WORTH] * len(play),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("budget", "best"), [(1, ["gate"]), (2, ["gate", "yard"]), (9, list(WORTH))])
def test_it_learns_from_each_form_of_gain(form, budget, best):
    with pipage.LiveAgent("a", WORTH, budget) as agent:
        for _ in range(200 if form == "the play's" and budget == 2 else 30):
            agent.tell(FORMS[form](agent.ask()))
        assert agent.recommendation == best


def test_a_bad_gain_is_refused_and_the_round_still_waits():
    with pipage.LiveAgent("a", WORTH) as agent:
        with pytest.raises(pipage.InputError, match="ask for"):
            agent.tell(1)
        play = agent.ask()
        for gain, complaint in (
            (None, "finite real"),
            ("1", "finite real"),
            (WORTH | {"gate": np.nan}, "gain of gate"),
            (WORTH | {"moon": 1}, "'moon', which is not a site"),
            ({"gate": 1, "yard": 2}, "no gain for 'lane'"),
            ({}, "no gain for"),
            ([1, 2], "one entry for each site"),
        ):
            with pytest.raises(pipage.InputError, match=complaint):
                agent.tell(gain)
        assert (agent.ask(), agent.rounds) == (play, 0)


def rounds_to_settle(agents, all_gains, lag, most):
    """Agents in step, who hear each play `lag` rounds late. None if they don't come to rest on the best."""
    best, past, calm = set(sorted(WORTH, key=WORTH.get)[-len(agents) :]), [{}] * (lag + 1), 0
    for round_ in range(most):
        heard = {name: {other: play for other, play in past[0].items() if other != name} for name in agents}
        drawn = {name: agent.draw(set(), heard[name]) for name, agent in agents.items()}
        past = [*past[1:], {name: one.play for name, one in drawn.items()}]
        for name, one in drawn.items():
            taken = {play[0] for other, play in past[0].items() if other != name}
            gains = {site: worth * (site not in taken) for site, worth in WORTH.items()}
            agents[name].learn(one, gains if all_gains else gains[one.play[0]])
        calm = calm + 1 if {one.play[0] for one in drawn.values()} == best else 0
        if calm > 10 + 2 * lag:
            return round_
    return None


def three(seed):
    return {name: AgentLearning(name, tuple(WORTH), 1, seed) for name in "abc"}


def test_agents_in_step_settle_though_news_is_slow_and_would_not_without_backing_off(monkeypatch):
    assert all(rounds_to_settle(three(seed), True, 6, 400) for seed in range(3))
    monkeypatch.setattr(BackOff, "holds", lambda *_: False)
    assert not all(rounds_to_settle(three(seed), True, 6, 400) for seed in range(3))


def test_an_agent_told_only_its_own_gain_takes_over_and_would_not_without_the_tour(monkeypatch):
    teams = list(map(three, range(3)))
    for agents in teams:
        assert all(rounds_to_settle(agents, False, 0, 400) for _ in range(10))
        del agents[next(name for name, agent in agents.items() if agent.preference() == ("gate",))]
    controls = copy.deepcopy(teams)
    assert all(rounds_to_settle(agents, False, 0, 100) for agents in teams)
    monkeypatch.setattr(Tours, "trial", lambda *_: -1)
    assert not all(rounds_to_settle(agents, False, 0, 100) for agents in controls)


@pytest.mark.parametrize("all_gains", [True, False])
def test_gains_as_large_as_floats_go_end_no_learning(all_gains):
    with pipage.LiveAgent("a", ["x", "y", "z"]) as agent:
        for round_ in range(300):
            (site,) = agent.ask()
            gains = dict(zip("xyz", [1.7e308, -1.7e308, 0] if round_ < 2 else [0, 1, 0.5], strict=True))
            agent.tell(gains if all_gains else gains[site])
        assert agent.recommendation == ["y"]
