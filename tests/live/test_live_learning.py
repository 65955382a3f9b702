"""What a live agent learns from each form of gain, and how agents that hear each other share out sites."""

import numpy as np
import pandas as pd
import pytest

import pipage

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


@pytest.mark.parametrize("all_gains", [True, False])
def test_gains_as_large_as_floats_go_end_no_learning(all_gains):
    with pipage.LiveAgent("a", ["x", "y", "z"]) as agent:
        for round_ in range(300):
            (site,) = agent.ask()
            gains = dict(zip("xyz", [1.7e308, -1.7e308, 0] if round_ < 2 else [0, 1, 0.5], strict=True))
            agent.tell(gains if all_gains else gains[site])
        assert agent.recommendation == ["y"]
