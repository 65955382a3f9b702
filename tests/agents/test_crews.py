"""Agents that share a process play as they would apart, whatever the learner, the network and the crews."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import seeds

import pipage
from pipage.agents.registry import BUILT_IN
from pipage.agents.runtime.crews import make_crew
from pipage.coordinator.engine import briefings, start_message
from pipage.coordinator.metrics.totals import Totals
from pipage.coordinator.referee import Referee
from pipage.launcher.planning import algorithms_of, plan
from pipage.protocol.model.briefing import from_plain
from pipage.protocol.wire.codec import WAVE_HEAD, decode, encode, pack, unpack, wave_fields
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

TABLE = np.arange(1, 281).reshape(10, 28) ** 3 % 17 / 16


class Wired:
    """A team of crews in this process. All that passes between them and the referee is encoded."""

    def __init__(self, size, block=0, states=None, **settings):
        self.problem = build_problem(resolve(None, settings | {"agents_per_process": size}))
        self.schedule, algorithm = plan(self.problem), algorithms_of(self.problem)[0]
        team, seats = (
            briefings(self.problem, self.schedule, algorithm.kind.needs_team),
            self.problem.world.team.agents,
        )
        self.starts = [
            encode(start_message(team, n, 1, block, states or (b"",) * seats, [""] * len(team), b"secret"))
            for n in range(len(team))
        ]
        self.crews = [self.crew(decode(start), algorithm) for start in self.starts]
        self.referee = Referee(
            self.problem.world, self.schedule, None, lambda: None, self.problem.crews(self.schedule)
        )
        self.referee.played[:] = bool(block)

    @staticmethod
    def crew(start, algorithm):
        own, tokens = (
            from_plain(start.briefing, list(map(unpack, start.seats))),
            {p[0]: p[3:] for p in start.peers},
        )
        crew = make_crew(own, [algorithm] * len(own), tokens, 1, None, None)
        crew.resume(start.block, start.states)
        return crew

    def commits(self):
        waves = deque(wave for crew in self.crews for wave in crew.begin())
        while waves:
            number, data = waves.popleft()
            waves += self.crews[number].waves.hear(data)
        return [decode(encode(crew.commit())) for crew in self.crews]

    def play(self, blocks, totals):
        for number in blocks:
            result = self.referee.judge(self.schedule.block(number), self.commits())
            totals.add(self.referee.score([result]))
            for crew, answer in zip(self.crews, result.answers(1, False), strict=True):
                assert crew.expects(answer)
                crew.learn(decode(encode(answer)))
        return totals


@pytest.mark.parametrize(
    "algorithm", ["local-greedy:hops=2", "feasible", "bsg", "anaconda:alpha=1", "full-info"]
)
@settings(max_examples=5)
@given(
    st.integers(2, 6),
    st.sampled_from([1, 2, [2, 2, 2, 1, 1, 3, 1]]),
    st.sampled_from(["ring", "star", "random"]),
    st.sampled_from([{}, {"loss": 0.3, "delay": 1}, {"bandwidth": 3, "precision": 8}]),
    st.sampled_from(["none", "silence:agent=2+rewire:graphs=2"]),
    seeds,
)
def test_crews_of_any_size_play_one_run_and_take_over_each_others_states(
    algorithm, size, budget, topology, link, fault, seed
):
    given = {
        "table": TABLE,
        "agents": 7,
        "horizon": 10,
        "algorithm": algorithm,
        "budget": budget,
        "seed": seed,
    }
    given |= {"topology": topology, "fault": fault} | link
    apart = Wired(1, **given)
    blocks, half = range(apart.schedule.blocks), apart.schedule.blocks // 2
    expected = apart.play(blocks, Totals(10, 28))
    found = (first := Wired(size, **given)).play(blocks[:half], Totals(10, 28))
    states = tuple(state for crew in first.crews for state in crew.states())
    Wired(8 - size, half, states, **given).play(blocks[half:], found)
    assert (found.digest, found.counts) == (expected.digest, expected.counts)
    assert found.preference.tolist() == expected.preference.tolist()
    assert found.consensus_error == expected.consensus_error


def test_one_learner_plays_for_like_agents_and_a_users_learner_for_one():
    class Mine(BUILT_IN["local-greedy"]):
        pass

    given = {"table": TABLE, "agents": 7, "budget": [2, 2, 2, 1, 1, 3, 1], "engine": "inline"}
    assert [len(seats) for seats in Wired(7, algorithm="local-greedy", **given).crews[0].batches] == [
        3,
        2,
        1,
        1,
    ]
    assert len(Wired(7, algorithm=Mine, **given).crews[0].batches) == 7


def test_real_processes_with_several_agents_each_give_the_inline_run(tmp_path):
    given = {"agents": 11, "horizon": 20, "method": "none", "loss": 0.2, "report": False}
    crews = pipage.run("cameras", agents_per_process=6, out=tmp_path, **given)
    assert crews.summary == pipage.run("cameras", engine="inline", **given).summary | {"engine": "processes"}
    assert sorted(log.name for log in tmp_path.glob("logs/agent-*")) == ["agent-1.log", "agent-7.log"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows, entries: (None, entries),
        lambda rows, entries: (rows[:-8], entries),
        lambda rows, entries: (rows, entries + b"x"),
        lambda rows, entries: (np.array([0, -1, 0, len(entries)], "<i4").tobytes(), entries),
        lambda rows, entries: (np.array([0, 1, 0, len(entries) - 1], "<i4").tobytes(), entries),
    ],
)
def test_a_bundle_whose_parts_do_not_fit_is_ignored(spoil):
    first, second = Wired(2, table=TABLE, agents=4, algorithm="osg").crews
    first.begin()
    ((_, wave),) = second.begin()
    number, rows, entries = wave_fields(wave)
    first.waves.hear(wave[:WAVE_HEAD] + pack((number, *spoil(rows, entries)))[1:])
    assert first.waves.trading
    first.waves.hear(wave)
    assert not first.waves.trading


def _with_row(commit, row, values):
    queries = commit.queries.copy()
    queries[row] = values
    return commit._replace(queries=queries)


@pytest.mark.parametrize(
    ("spoil", "blamed", "complaint"),
    [
        (lambda c: _with_row(c, 0, 0), 3, "not its own agents'"),
        (lambda c: _with_row(c, 0, c.queries[0, ::-1]), 3, "not its own agents'"),
        (lambda c: _with_row(c, 0, 3), 4, "the feedback model allows"),
        (lambda c: _with_row(c, 1, 0), 3, "more than 1 probe in one round"),
        (lambda c: _with_row(c, 1, -1), 3, "outside the block"),
        (lambda c: _with_row(c, 2, 1), 3, "size or the type"),
        (lambda c: c._replace(entries=c.entries.astype(float)), 3, "size or the type"),
        (lambda c: c._replace(entries=c.entries[::-1]), 3, "list of sites in order"),
        (lambda c: c._replace(entries=np.append(c.entries[:-1], np.uint8(28))), 4, "list of sites in order"),
        (lambda c: c._replace(views=np.append(c.views[:-1], np.nan)), 4, "finite numbers"),
        (lambda c: c._replace(plays=c.plays[:, 1:]), 3, "its plays have shape"),
    ],
)
def test_the_referee_refuses_a_forged_commit_and_names_the_agent(spoil, blamed, complaint):
    team = Wired(2, table=TABLE, agents=4, algorithm="feasible:L=8", horizon=2000)
    first, second = team.commits()
    with pytest.raises(pipage.RunError, match=f"agent {blamed} was refused in block 1: .*{complaint}"):
        team.referee.judge(team.schedule.block(0), [first, spoil(second)])


def told_and_sent(agents, algorithm):
    """The bytes of all that the first agent of a ring gets, holds and sends in its third block."""
    sites = {
        "site": list(map(str, range(3 * agents))),
        "agent": [f"mast {n // 3:03}" for n in range(3 * agents)],
    }
    given = {
        "sites": sites,
        "table": {"scenario": ["rain"] * 3 * agents, "site": sites["site"]},
        "horizon": 9,
    }
    team = Wired(1, algorithm=algorithm, **given)
    team.play(range(2), Totals(9, 3 * agents))
    state = team.crews[0].states()[0]
    commits = team.commits()
    answer = team.referee.judge(team.schedule.block(2), commits).answers(1, False)[0]
    return np.array([len(team.starts[0]), len(state), len(encode(commits[0])), len(encode(answer))])


@pytest.mark.parametrize(
    "algorithm", ["local-greedy:hops=2", "local-bandit", "osg", "bsg", "anaconda:alpha=1"]
)
def test_under_local_feedback_nothing_that_an_agent_holds_sends_or_is_told_grows_with_the_team(algorithm):
    assert (told_and_sent(60, algorithm) <= told_and_sent(12, algorithm) + 8).all()  # numbers get longer


def test_but_it_does_for_a_learner_that_needs_the_team():
    assert (told_and_sent(60, "feasible") > told_and_sent(12, "feasible") + 400)[[0, 2]].all()
