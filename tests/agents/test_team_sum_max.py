"""A team's waves played as one, against the agents' own rules."""

import numpy as np
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from oracles import gather_spied, networks, seeds, started, team_settings, teams

from pipage import Team
from pipage.coordinator.referee import Referee
from pipage.protocol.wire.codec import encode

SEVEN = Team(tuple("1234567"), (2,) * 7, (1,) * 7)
LATE_AND_LOSSY = {"topology": "path", "loss": 0.4, "delay": 1}


def played(together, **settings):
    """For each of the first blocks: its commit, the views and their layout, the states, and the traffic."""
    problem, schedule, engine = started(**settings)
    crew, referee, blocks = engine.crew, Referee(problem.world, schedule, None, lambda: None), []
    assume(crew.carrier.together)  # or both runs would be the same run
    if not together:
        crew.carrier.together = None
    for number in range(min(schedule.blocks, 12)):
        commits, _, views = gather_spied(engine, number)
        layouts = [(view.tobytes(), view.flags.c_contiguous) for view in map(np.array, views)]
        blocks.append((encode(commits[0]), layouts, crew.states(), [own.traffic() for own in crew.links]))
        engine.answer(referee.judge(schedule.block(number), commits).answers(1, False))
    return blocks


@settings(max_examples=60)
@example(SEVEN, "pb-spr:L=13:K=13", LATE_AND_LOSSY | {"window": 3}, 382)  # messages outlive their block
@example(SEVEN, "feasible:L=2", LATE_AND_LOSSY | {"window": 5}, 4010)  # losses within a window
@example(SEVEN, "pb-spr:L=70:K=70", {"window": 1, "horizon": 140}, 0)  # wave numbers need a second byte
@given(
    teams(agents=7),
    st.sampled_from(["feasible", "feasible:L=2", "pb-spr:L=13:K=13", "bandit"]),
    networks,
    seeds,
)
def test_it_gives_the_views_states_and_counts_of_the_agents_own_rules(team, algorithm, network, seed):
    given = {"algorithm": algorithm, "horizon": 30, "sources": 2, "seed": seed}
    given |= network | team_settings(team)
    assert played(True, **given) == played(False, **given)


def test_it_is_used_only_where_it_applies_and_pays():
    def used(algorithm="feasible", **given):
        return bool(started(algorithm=algorithm, agents=8, horizon=2000, **given)[2].crew.carrier.together)

    assert used() and used(loss=0.5, delay=2, topology="star")
    assert not any([used(precision=8), used(bandwidth=3), used(trace=True), used(fault="rewire:graphs=2")])
    assert not any([used("pb-spr:L=1000:K=1000"), used("pb-spr:K=5:exchange=plain-sum-max")])
