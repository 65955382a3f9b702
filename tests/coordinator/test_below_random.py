"""The warning for a run that ends surely below random play."""

import numpy as np
import pytest
from scipy.signal import lfilter

import pipage
from pipage.coordinator.metrics.below_random import below_random_teams, below_throughout
from pipage.launcher.sweeps.sweep import _warnings

SAID = "earned less than random play"
UNKNOWN = np.full(200, np.nan)


class Walk(pipage.World):
    """A walker earns its height, so luck in one round lasts to the end."""

    agents, horizon = 1, 80

    def __init__(self, agents, rng):
        super().__init__(agents, rng)
        self.sites, self.height = {"walker": [-1, 1]}, 100

    def value(self, chosen):
        return self.height * len(chosen["walker"])

    def step(self, played):
        self.height += sum(played["walker"])


class First(pipage.Node):
    def on_round(self):
        self.play = self.sites[:1]


class Uniform(pipage.Node):
    def on_round(self):
        self.play = [self.sites[self.rng.integers(len(self.sites))]]


class Idle(pipage.Node):
    def on_round(self):
        self.play = self.sites[: self.round % 2]


def said(*scenario, **settings):
    run = pipage.run(*scenario, engine="inline", **settings)
    return [text for text in run.summary["warnings"] if SAID in text]


def test_noise_that_lasts_for_rounds_is_no_shortfall_but_a_steady_loss_is():
    noise = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(1000, 200)))
    random = np.full(200, 50.0)
    assert sum(below_throughout(random + one, UNKNOWN, random) for one in noise) <= 4
    assert sum(below_throughout(random + one - 3, UNKNOWN, random) for one in noise[:100]) >= 95


def test_missing_a_few_rare_prizes_is_no_shortfall_but_missing_many_is():
    nothing, best = np.zeros(200), np.ones(200)
    assert not below_throughout(nothing, best, best / 100)
    assert below_throughout(nothing, best, best / 10)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_one_random_team_is_seldom_below_ten_others(scale):
    totals = np.random.default_rng(0).normal(size=(3000, 11))
    assert sum(below_random_teams(scale * own, scale * np.array(rest)) for own, *rest in totals) <= 8
    assert (
        sum(below_random_teams(scale * (own - 8), scale * np.array(rest)) for own, *rest in totals[:100]) > 95
    )


def test_luck_that_lasts_is_not_blamed_on_the_algorithm(capsys):
    assert not any(said(world=Walk, algorithm=Uniform, seed=seed) for seed in range(6))
    (text,) = said(world=Walk, algorithm=First)
    assert "Try local-greedy" in text and "60.5 a round" in text
    assert capsys.readouterr().err.count(SAID) == 1


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"algorithm": Idle}, "fill each play"),
        ({"algorithm": "random", "fault": "silence:from=0:to=1"}, "no outage"),
        ({"algorithm": "pb-spr"}, "feasible learns in few"),
    ],
)
def test_the_advice_names_the_cause(settings, advice):
    given = {"horizon": 200, "agents": 4, "method": "greedy"}
    (text,) = said("cameras", **given, **settings)
    assert advice in text


def test_a_sweep_merges_the_warnings_of_trials_that_earned_differently():
    one, other = (said(world=Walk, algorithm=First, horizon=horizon) for horizon in (70, 80))
    (line,) = _warnings([one, other, []])
    assert one != other and "First earned" in line and line.startswith("In 2 of the 3 trials")
