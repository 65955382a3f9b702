"""The relay of plays against a literal flood, and learners on local feedback in whole runs."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import learners, seeds, started, team_settings, teams

import pipage
from pipage.agents.exchange.relay import FORGET_AFTER
from pipage.agents.exchange.relay_table import RelayTable
from pipage.coordinator.referee import Referee


class Listener(pipage.Learner):
    """Plays at random, sometimes below its budget, and keeps what it heard and was told."""

    saved_attributes = ()

    @classmethod
    def plan(cls, team, horizon, *, hops: int = 4, length: int = 1, kind: str = "all-gains"):
        return pipage.Schedule.local(horizon, kind, hops=hops, block_length=length)

    def act(self, block, views):
        noise = self.seat.rng(block).random((block.length, self.seat.sites))
        return pipage.Move((noise.argsort().argsort() < self.seat.budget) & (noise < 0.7))

    def listen(self, block, heard):
        self.heard = {agent: [set(row) - {-1} for row in sites.tolist()] for agent, sites in heard.items()}
        return heard

    def learn(self, block, move, rewards, values):
        assert not len(rewards)


LISTENER = f"{__name__}:Listener"


def play(problem, schedule, engine):
    """Each block's result, and what each agent had heard in it."""
    referee = Referee(problem.world, schedule, None, lambda: None)
    for number in range(schedule.blocks):
        result = referee.judge(schedule.block(number), engine.gather(number))
        yield result, [learner.heard for learner in learners(engine)]
        engine.answer(result.answers(1, False))


@given(
    teams(agents=7),
    st.sampled_from(["ring", "path", "star", "complete", "random", "random:p=0"]),
    st.integers(0, 4),
    st.integers(1, 3),
    st.integers(0, 2),
    seeds,
)
def test_a_play_is_heard_within_hops_links_and_is_as_old_as_its_way(
    team, topology, hops, length, delay, seed
):
    given = {"topology": topology, "delay": delay, "seed": seed, "horizon": 14, "sources": 2}
    run = started(algorithm=f"{LISTENER}:hops={hops}:length={length}", **given, **team_settings(team))
    graph = nx.empty_graph(team.agents)
    graph.add_edges_from(run[0].network.edges)
    history = []
    for number, (result, heard) in enumerate(play(*run)):
        history.append(result.plays)
        for me in graph:
            expected = {}
            for other, links in nx.single_source_shortest_path_length(graph, me, hops).items():
                if links and (then := number - links * (1 + delay) + 1) >= 0:
                    rows = history[then] if then == number else [history[then][-1]] * len(result.plays)
                    expected[other] = [set(np.flatnonzero(row & (team.owners == other))) for row in rows]
            assert heard[me] == expected


def test_an_agent_that_is_cut_off_is_believed_for_a_while_then_forgotten_then_heard_again():
    given = {"table": np.ones((1, 4)), "agents": 2, "horizon": 100, "fault": "partition:from=0.1:to=0.9"}
    known = [bool(heard[0]) for _, heard in play(*started(algorithm=LISTENER, **given))]
    believed = 10 + FORGET_AFTER + 1
    assert known == [True] * believed + [False] * (90 - believed) + [True] * 10


@pytest.mark.parametrize(
    "row",
    [
        [3, 0, 0, -1],
        [-1, 0, 0, -1],
        [0, 0, 0, 0],
        [1, 1, 0, 2],
        [1, 0, 4, 2],
        [1, 0, 0, 4],
        [2, 0, 0, 6],
        [1, 0, 0, -2],
    ],
)
def test_a_row_that_cannot_be_true_is_dropped(row):
    _, schedule, engine = started(algorithm=LISTENER, table=np.ones((1, 6)), agents=3, horizon=5)

    def heard(sent):
        hearsay = RelayTable(engine.briefings[:1])
        hearsay.take(schedule.block(0), [[np.array(sent, "<i4").tobytes()]])
        return list(hearsay.heard(schedule.block(0)).by_agent())

    assert (heard(row), heard([1, 0, 3, 2])) == ([], [1])


@pytest.mark.slow
def test_a_plug_in_plays_a_python_objective_in_pieces_under_every_fault_on_both_engines():
    kind, graph = "all-gains", nx.empty_graph(5)
    graph.add_edges_from([(0, 1), (1, 2), (3, 4)])
    given = {
        "objective": lambda sites: len(set("".join(sites))),
        "sites": ["ab", "bc", "cd", "de", "ef", "fg", "ga", "ac", "ce", "eg"],
        "topology": graph,
        "horizon": 60,
        "fault": "burst+one-way+partition+rewire+silence+cut:a=0",
        "bandwidth": 4,
    }
    here, apart = (
        pipage.run(algorithm=f"{LISTENER}:kind={kind}", loss=0.2, delay=1, engine=engine, **given)
        for engine in ("inline", "processes")
    )
    assert here.summary == apart.summary | {"engine": "inline"}
    assert here.summary["feedback"] == kind and here.probes == 0
    idle = {name for name, count in here.summary["faults"].items() if not count}
    assert idle == {
        "crash",
        "expired",
        "overflow",
        "out_of_range",
        "link_down",
        "collision",
        "channel_busy",
        "duplicated",
        "from_file",
    }
    with pytest.raises(pipage.InputError, match=r"its parts have 3.* 2 nodes.*local feedback"):
        pipage.run(algorithm="bandit", **given)
