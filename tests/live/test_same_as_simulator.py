"""A live agent and the simulator's agent of the same name and seed play alike, given the same news."""

import time
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pandas as pd
import pytest

import pipage
from pipage.agents.exchange.trickle import Message, Row, Trickle
from pipage.agents.live import agent_learning
from pipage.launcher.live import learner_driver
from pipage.launcher.live.engine_controls import EngineControls

NAMES, WORTH, ROUNDS = ("north", "south", "under"), (1.0, 0.9, 0.8, 0.7, 0.3, 0.25, 0.2), 60
SITES = {name: [f"{name}-{target}" for target in range(len(WORTH))] for name in NAMES}
ALL = [site for own in SITES.values() for site in own]


def served(sites):
    return sum(WORTH[target] for target in sorted({int(site[-1]) for site in sites}))


def gains_of(name):
    return lambda given: {site: served([*given, site]) - served(given) for site in SITES[name]}


def simulated(algorithm, seed, **given):
    """Each agent's play in each round."""
    given |= {"objective": served, "sites": SITES, "horizon": ROUNDS, "topology": "complete", "trace": True}
    with TemporaryDirectory() as out:
        pipage.run(
            algorithm=algorithm, seed=seed, engine="inline", method="greedy", report=False, out=out, **given
        )
        plays = [play.split("|") for play in pd.read_csv(f"{out}/rounds.csv")["sites"]]
    return {name: [[site for site in play if site in own] for play in plays] for name, own in SITES.items()}


def test_three_live_agents_that_wait_for_each_other_play_as_the_simulator_does():
    """Over TCP with one hop no delay is measured, so a slow machine can't make the news seem old."""
    with ExitStack() as stack:
        agents = []
        for name in NAMES:
            links = {"bind": "127.0.0.1:0", "neighbours": [agent.address for agent in agents], "hops": 1}
            given = {"seed": 7, "forget_after": 60, **links}
            agents.append(stack.enter_context(pipage.LiveAgent(name, SITES[name], **given)))
        plays, deadline = {name: [] for name in NAMES}, time.monotonic() + 60
        for _ in range(ROUNDS):
            now = {agent.name: agent.ask() for agent in agents}
            for agent in agents:
                while agent.heard | {agent.name: now[agent.name]} != now:
                    assert time.monotonic() < deadline
                    time.sleep(0.001)
                agent.tell(gains_of(agent.name)([play[0] for play in agent.heard.values()]))
                plays[agent.name].append(now[agent.name])
    assert plays == simulated("local-greedy:hops=1", 7) != simulated("local-greedy:hops=1", 8)


@pytest.mark.parametrize(
    ("algorithm", "budget"), [("local-greedy", 1), ("local-greedy", 2), ("local-bandit", 2)]
)
def test_late_and_lost_messages_give_the_same_plays_live(algorithm, budget, monkeypatch):
    """The messages that reach one simulated agent are replayed to a live one, a round to a second."""
    script, hear = [], Trickle.hear

    def recorded(trickle, message, delay, now):
        if trickle.name == 0:
            rows = [Row(*row[:4], NAMES[row[4]], tuple(ALL[site] for site in row[5])) for row in message.rows]
            script.append((now, Message(message.circle, rows), delay))
        hear(trickle, message, delay, now)

    with monkeypatch.context() as patch:
        patch.setattr(Trickle, "hear", recorded)
        expected = simulated(algorithm, 3, budget=budget, delay=2, loss=0.3)["north"]

    # `local-bandit` draws by its seat, for which a live agent's name stands in.
    monkeypatch.setattr(agent_learning, "name_key", lambda seed, name: seed)

    def replayed(slower):
        clock, plays = SimpleNamespace(), []
        monkeypatch.setattr(learner_driver, "time", SimpleNamespace(monotonic=lambda: start + clock.round))
        start, clock.round = float(int(time.monotonic()) + 10**6), 0
        given = {"algorithm": algorithm, "sense": gains_of("north"), "seed": 3, "forget_after": 50}
        with pipage.LiveAgent("north", SITES["north"], budget, **given) as agent:
            EngineControls(agent).take_seat(0, ROUNDS)
            for clock.round in range(ROUNDS):
                plays.append(agent.ask())
                for _, message, delay in (line for line in script if line[0] == clock.round):
                    agent._driver.relay.hear(message, delay * slower, start + clock.round)
        return plays

    assert len({tuple(play) for play in expected}) > 1
    assert replayed(1) == expected
    if algorithm == "local-greedy":  # the control: the age of the news matters
        assert replayed(10) != expected
