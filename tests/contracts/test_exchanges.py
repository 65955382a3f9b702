"""What every exchange rule in the registry must do, and that windows change no view."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import gather_spied, learners, seeds, started, team_settings, teams

import pipage
from pipage.agents.exchange.registry import EXCHANGES

every_rule = pytest.mark.parametrize("rule", EXCHANGES)


def herald(rule):
    """A learner that spreads `news` by this rule, and logs what it is told."""

    class Herald(pipage.Learner):
        saved_attributes = ("average",)
        average = 0

        @classmethod
        def plan(cls, team, horizon):
            if EXCHANGES[rule].carries_plays:
                return pipage.Schedule.local(horizon, "own-gain")
            return pipage.Schedule(horizon, 1, steps=1, widths=(1,) * team.agents, exchange=rule)

        def share(self, block):
            own = self.news * (block.number + 1) / 20
            # An average is of one common vector, which the learner itself carries on.
            return np.full((1, 1), (own + self.average) / 2 if rule == "metropolis" else own)

        def act(self, block, views):
            self.told, self.average = views[-1].tolist(), views[-1].sum()
            return pipage.Move(np.arange(2)[None] == (self.news + block.number) % 2)

        def listen(self, block, heard):
            self.told = {agent: sites.tolist() for agent, sites in heard.items()}
            return heard

    return Herald


def spread(rule, blocks, news=1, restored_at=None, **network):
    """For each block and agent of a path of four, what it was told. The first agent's news may differ."""
    given = {"table": np.ones((1, 8)), "agents": 4, "topology": "path", "horizon": 20} | network
    engine, told = started(algorithm=herald(rule), **given)[2], []
    for number in range(blocks):
        if number == restored_at:
            engine.start(number, engine.crew.states())
        for seat, learner in enumerate(learners(engine)):
            learner.news = 1 if seat else news
        engine.gather(number)
        told.append([learner.told for learner in learners(engine)])
        engine.crew.block = engine.crew.schedule.block(number + 1)
    return told


def first_affected(rule, **network):
    """For each of the other agents, the first block in which the first agent's news changed what it knew."""
    one, other = (spread(rule, 10, news, **network) for news in (1, 0))
    return [next((q for q in range(10) if one[q][i] != other[q][i]), None) for i in (1, 2, 3)]


@every_rule
def test_news_moves_one_link_in_a_step_later_under_delay_and_never_if_all_is_lost(rule):
    assert first_affected(rule) == [0, 1, 2]
    assert first_affected(rule, delay=2) == [2, 5, 8]
    assert first_affected(rule, loss=1) == [None] * 3


@every_rule
def test_its_saved_state_holds_all_that_is_under_way(rule):
    network = {"delay": 2, "loss": 0.3}
    assert spread(rule, 12, restored_at=6, **network) == spread(rule, 12, **network)


@every_rule
def test_it_refuses_a_payload_of_the_wrong_size(rule):
    engine = started(algorithm=herald(rule), table=np.ones((1, 8)), agents=4, horizon=20)[2]
    for learner in learners(engine):
        learner.news = 1
    engine.crew.begin()
    assert not engine.crew.carrier.rules[0].fits((b"", b"\0" * 7))


@given(
    teams(agents=6),
    st.sampled_from(["full-info", "bandit", "pb-spr"]),
    st.sampled_from(["ring", "grid", "star", "random"]),
    st.sampled_from([1, 3, None]),
    st.sampled_from([0, 0.4]),
    st.sampled_from([0, 2]),
    seeds,
)
def test_windowed_sum_max_gives_the_views_of_the_plain_rule(team, name, topology, window, loss, delay, seed):
    given = {"topology": topology, "loss": loss, "delay": delay, "horizon": 90, "sources": 2, "seed": seed}
    windowed, plain = (
        gather_spied(started(algorithm=algorithm, window=window, **given, **team_settings(team))[2], 0)[2]
        for algorithm in (name, f"{name}:exchange=plain-sum-max")
    )
    np.testing.assert_allclose(windowed, plain, atol=1e-11)


def test_the_plain_rule_gives_the_same_run_on_real_processes():
    given = {"table": np.eye(8), "agents": 4, "horizon": 300, "loss": 0.2}
    plain = pipage.run(algorithm="pb-spr:exchange=plain-sum-max", **given)
    windowed = pipage.run(algorithm="pb-spr", engine="inline", **given)
    assert plain.digest == windowed.digest and plain.messages > 10 * windowed.messages
