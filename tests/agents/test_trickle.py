"""The built-in local learners' relay: when it speaks, what it passes on, and what it makes of its news."""

import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from oracles import started

import pipage
from pipage.agents.exchange.trickle import Message, Row, Trickle
from pipage.protocol.wire.codec import pack


class Team:
    """Agents on a graph, in step. `plays(agent, round)` gives a play, or None for an agent that is dead."""

    def __init__(self, graph, hops=4, loss=0.0, delay=0):
        self.graph, self.loss, self.delay, self.random = graph, loss, delay, random.Random(0)
        self.agents = {name: Trickle(name, hops, 50) for name in graph}
        self.now, self.under_way, self.said = 0, [], {name: {} for name in graph}

    def play(self, rounds, plays=lambda agent, round_: (agent,)):
        for now in range(self.now, self.now + rounds):
            for name, agent in self.agents.items():
                if (play := plays(name, now)) is not None:
                    agent.meet(self.graph[name], now)
                    agent.announce(play, now)
                    if now >= agent.due:
                        self.said[name][now] = message = agent.speak(now)
                        reached = [other for other in self.graph[name] if self.random.random() >= self.loss]
                        self.under_way += [(now + self.delay, other, message) for other in reached]
            for _, name, message in (one for one in self.under_way if one[0] == now):
                self.agents[name].hear(message, self.delay, now)
            self.under_way = [one for one in self.under_way if one[0] > now]
            for agent in self.agents.values():
                agent.forget(now)
        self.now += rounds
        return self


def test_an_agent_speaks_at_once_on_a_change_and_then_ever_more_rarely():
    team = Team(nx.path_graph(2)).play(300, lambda agent, round_: (agent == 0 and round_ >= 100,))
    times = [time for time in team.said[0] if time >= 100]
    gaps = [later - earlier for earlier, later in pairwise(times)]
    assert times[0] == 100 and gaps[0] <= 4 < gaps[1] <= 8 and all(12 <= gap <= 17 for gap in gaps[2:])


@pytest.mark.parametrize("hops", [1, 2, 4])
@pytest.mark.parametrize("graph", [nx.barbell_graph(4, 2), nx.cycle_graph(9), nx.path_graph(6, nx.DiGraph)])
def test_an_agent_comes_to_hear_just_those_within_so_many_hops_and_never_forgets_them(graph, hops):
    team = Team(graph, hops).play(40)
    reach = {name: nx.single_source_shortest_path_length(graph, name, hops) for name in graph}
    for _ in range(200):
        for name, agent in team.play(1).agents.items():
            assert agent.heard == {
                other: (other,) for other in graph if other != name and name in reach[other]
            }


def test_in_a_clique_nothing_is_passed_on_unless_messages_are_lost():
    def most_rows(**faults):
        said = Team(nx.complete_graph(6), **faults).play(100, lambda agent, round_: (round_ // 7,)).said
        return max(len(message.rows) for own in said.values() for message in own.values())

    assert (most_rows(), most_rows(delay=3), most_rows(loss=0.3)) == (1, 1, 6)


def test_a_link_of_a_clique_that_never_works_is_relayed_around():
    team = Team(nx.complete_graph(4))
    hear = team.agents[1].hear
    team.agents[1].hear = lambda message, *times: message.rows[0].name == 0 or hear(message, *times)
    assert team.play(30).agents[1].heard.keys() == {0, 2, 3}


def test_a_dead_agent_is_forgotten_once_and_for_all_and_its_place_is_reported():
    team = Team(nx.cycle_graph(5), hops=100).play(100)
    watcher, known, vacated = team.agents[2], [], []
    watcher.news()
    for _ in range(300):
        team.play(1, lambda agent, round_: (agent,) if agent else None)
        known.append(0 in watcher.heard)
        vacated.append(watcher.news().vacated)
    assert 30 < sum(known) < 85 and known == sorted(known, reverse=True)
    assert np.flatnonzero(vacated).tolist() == [sum(known)] and 0 not in watcher.table


@pytest.mark.parametrize(("loss", "delay"), [(0, 0), (0, 7), (0.5, 0), (0.6, 3)])
def test_the_age_of_the_news_is_the_delay_and_the_mean_wait_for_a_repeat(loss, delay):
    team = Team(nx.complete_graph(8), loss=loss, delay=delay).play(200)
    ages = [agent.news().age for agent in team.agents.values()]
    assert np.mean(ages) == pytest.approx(delay + loss / (1 - loss), abs=0.3 * bool(loss) + 1e-9)


def test_messages_that_pass_each_other_are_not_taken_for_lost():
    def loss(serials):
        agent = Trickle("me", 1, 50)
        for now, serial in enumerate(serials):
            agent.hear(Message(0, [Row(0, serial, 0, 0, "a", ())]), 0, now)
        return agent.reception.loss

    assert loss([0, *(n + n % 2 * 2 - 1 for n in range(1, 101))]) < 0.01 and loss(range(0, 200, 2)) > 0.49
    assert loss([*range(100), *range(20)]) == 0  # the sender has started again


def test_messages_counted_in_bulk_come_to_the_same_as_when_each_is_traced():
    given = {"agents": 8, "horizon": 30, "delay": 2, "engine": "inline", "method": "none", "report": False}
    bulk, traced = (
        pipage.run("cameras", algorithm="local-greedy", trace=trace, **given) for trace in (False, True)
    )
    assert bulk.summary == traced.summary and bulk.summary["faults"]["delayed"] == bulk.messages > 0


def test_under_heavy_loss_an_agent_speaks_often_enough_not_to_be_forgotten():
    team = Team(nx.path_graph(2), loss=0.8).play(100)
    assert np.mean([1 in team.play(1).agents[0].heard for _ in range(2000)]) > 0.99


def test_an_agent_that_restarts_is_believed_at_once_and_its_last_life_is_not():
    agent = Trickle("me", 4, 50)
    for now, row in enumerate([Row(1, 900, 0, 0, "a", ("old",)), Row(2, 1, 0, 0, "a", ("new",))]):
        agent.hear(Message(0, [row]), 0, 10 * now)
    agent.hear(Message(0, [Row(1, 901, 1, 5, "a", ("old",))]), 0, 11)
    assert agent.heard == {"a": ("new",)}


def test_a_wave_with_a_bad_message_is_refused():
    rule = started(algorithm="local-greedy", table=np.ones((1, 8)), agents=4, horizon=20)[2].crew.rule

    def fits(body):
        return rule.mailroom.fits((b"", pack([(1, 0, pack(body), [0])])))

    assert fits((0, 1, [(0, 1, 0, 0, 1, [2])]))
    for row in ((0, 1, 0, 0, 1), (0, 1, 0, 0, "1", [2]), (0, 1, 0, 0, 1, [2, 3]), (0, 1, 0, 0, 1, [-2]), 7):
        assert not fits((0, 1, [row]))
    assert not fits("text")


def test_a_slow_link_carries_the_newest_play_and_builds_no_queue(tmp_path):
    given = {"agents": 4, "region": 10, "horizon": 100, "engine": "inline", "report": False, "trace": True}
    run = pipage.run("tracking", bandwidth=4, out=tmp_path / "run", **given)
    messages = pd.read_csv(run.directory / "messages.csv")
    assert 2 <= (messages["arrival"] - messages["round"]).max() <= 12
