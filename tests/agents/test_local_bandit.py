"""`local-bandit` where plays use sites up, and where another agent leaves a site."""

import numpy as np
import pytest

import pipage
from pipage.agents.exchange.trickle import News
from pipage.agents.live.agent_learning import AgentLearning
from pipage.agents.maths import wear
from pipage.agents.maths.doubt import Doubt
from pipage.agents.maths.wear import Wear

CELLS = np.array(list(np.ndindex(8, 8)))
PRIOR = np.exp(-np.square(CELLS[:, None] - CELLS).sum(axis=2) / 4.5)


class Places(pipage.World):
    """Robots earn the information in their readings of a Gaussian-process field that slowly changes."""

    agents, horizon = 3, 150

    def __init__(self, agents, rng):
        super().__init__(agents, rng)
        self.sites = {robot: rng.choice(64, 8, replace=False).tolist() for robot in range(agents)}
        self.covariance = PRIOR

    def cells(self, chosen):
        return [site for sites in chosen.values() for site in sites]

    def value(self, chosen):
        cells = self.cells(chosen)
        return np.linalg.slogdet(np.eye(len(cells)) + self.covariance[cells][:, cells] / 0.1)[1] / 2

    def step(self, played):
        rows = self.covariance[cells := self.cells(played)]
        known = rows.T @ np.linalg.solve(rows[:, cells] + 0.1 * np.eye(len(cells)), rows)
        self.covariance = 0.95 * (self.covariance - (known + known.T) / 2) + 0.05 * PRIOR


class Moves(Places):
    agents = 6

    def __init__(self, agents, rng):
        super().__init__(agents, rng)
        self.at = [sites[0] for sites in self.sites.values()]
        self.sites = {robot: [(0, 1), (1, 0), (0, -1), (-1, 0), (0, 0)] for robot in range(agents)}

    def cells(self, chosen):
        moves = ((robot, move) for robot, own in chosen.items() for move in own)
        return [int((CELLS[self.at[robot]] + move).clip(0, 7) @ (8, 1)) for robot, move in moves]

    def step(self, played):
        super().step(played)
        self.at = self.cells(played)


@pytest.mark.parametrize(("world", "seeds"), [(Places, 1), pytest.param(Moves, 4, marks=pytest.mark.slow)])
def test_it_beats_random_play_on_a_field_and_would_not_if_blind_to_wear(world, seeds, monkeypatch):
    def share_of_random():
        given = {"world": world, "algorithm": "local-bandit", "topology": "complete", "engine": "inline"}
        runs = (pipage.run(**given, seed=seed) for seed in range(seeds))
        return np.mean([run.mean_reward / run.random_reward for run in runs])

    assert share_of_random() > 1
    monkeypatch.setattr(Wear, "update", lambda *_: None)
    monkeypatch.setattr("pipage.coordinator.loop.below_random_warning", lambda *_: [])
    assert share_of_random() < 1


def test_the_fit_is_ridge_regression_with_a_column_for_each_site():
    rng, model, uses, rows = np.random.default_rng(0), Wear(1, 4), np.zeros((4, 2)), []
    sites, raw = rng.integers(4, size=30), rng.random(30)
    gains = wear.standardised(raw)
    for t, site in enumerate(sites):
        last, stayed = (gains[t - 1], site == sites[t - 1]) if t else (0, 0)
        rows.append([1, last, stayed, last * stayed, *uses[site], *np.eye(4)[site]])
        uses += (np.eye(4)[site][:, None] - uses) * [0.3, 0.05]
        model.update(sites[t : t + 1], raw[t : t + 1])
    rows, fit = np.array(rows), model.fit(gains[:, None])
    expected = np.linalg.solve(rows.T @ rows + np.diag([0.05] * 6 + [1] * 4), rows.T @ gains)
    assert np.allclose([*fit.weights, *fit.values], expected)


def late_plays(news, noise, seed):
    """An agent's plays once the gate, which another agent served for 200 rounds, has come free."""
    agent, rng, plays = AgentLearning("a", ("gate", "yard", "lane"), 1, seed), np.random.default_rng(seed), []
    for t in range(260):
        drawn = agent.draw(set(), news if t == 200 else News(others=2 if t < 200 else news.others))
        worth = {"gate": 3.0 * (t >= 200), "yard": 1.0, "lane": 0.5}[drawn.play[0]]
        agent.learn(drawn, float(worth * (rng.exponential() if noise else 1)))
        plays += drawn.play
    return plays[200:]


@pytest.mark.parametrize(("others", "noise"), [(2, 0), (1, 0), (1, 1)], ids=["moved", "died", "noisy"])
def test_it_takes_over_a_site_when_told_that_a_play_has_gone(others, noise):
    def rounds_on_the_gate(news):
        return np.mean([late_plays(news, noise, seed).count("gate") for seed in range(5)])

    told, untold = rounds_on_the_gate(News(vacated=True, others=others)), rounds_on_the_gate(News(others=2))
    assert told > 45 and untold < 30  # without the news it looks again too, but later


def test_old_news_spreads_the_trials_over_more_rounds():
    def released(age, rounds):
        doubt = Doubt(1)
        doubt.release(0, age, False, 1)
        return sum(doubt.release(t, age, t == 1, 0) for t in range(1, rounds))

    assert released(10, 10) < released(0, 10) / 2
    assert released(10, 300) == pytest.approx(released(0, 300), rel=0.01)
