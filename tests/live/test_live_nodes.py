"""Nodes and `sense` in a live agent."""

import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import ROOT, Cli

import pipage
from pipage.agents.live.datagram_links import Conditions
from pipage.launcher.live.engine_controls import EngineControls

WORTH = {"t1": 5, "t2": 4, "t3": 3, "t4": 1}


def covering(sites):
    """A site such as a-t1 adds its target's worth, unless a given site has that target."""
    return lambda given: {site: WORTH[site[2:]] * all(site[2:] != g[2:] for g in given) for site in sites}


@pytest.fixture
def start():
    with contextlib.ExitStack() as started:

        def start(name, algorithm, *others, targets=("t4", "t1"), **more):
            sites, listed = [f"{name}-{target}" for target in targets], [other.address for other in others]
            more = {"bind": "udp://127.0.0.1:0", "sense": covering(sites), "step_time": 0} | more
            agent = started.enter_context(
                pipage.LiveAgent(name, sites, neighbours=listed, algorithm=algorithm, **more)
            )
            Cli.until(lambda: len(agent.delays) == len(others) and all(name in o.delays for o in others), 20)
            return agent

        yield start


class Diary(pipage.Node):
    steps = 2

    def on_start(self, *, word: str = "hello"):
        self.word, self.log, self.got = word, [], []

    def on_round(self):
        self.log.append((self.round, self.neighbours, self.observation, self.gains([["z-t1"], "z-t1"])))
        self.broadcast((self.word, np.arange(2)))

    def on_message(self, sender, body):
        self.got.append((sender, body))

    def on_step(self, step):
        self.log.append(step)
        self.play = [self.sites[self.rng.integers(2)]]


def test_a_round_runs_as_the_contract_says(start):
    a = start("a", Diary)
    b = start("b", Diary, a)
    assert a.node is None and a.ask(observation={"wind": (1, 2)}) == a.node.play == a.recommendation
    a.ask()
    assert a.node.log == [
        *((1, ["b"], {"wind": [1, 2]}, {"a-t4": 0, "a-t1": 0}), 1, 2),
        *((2, ["b"], None, {"a-t4": 1, "a-t1": 0}), 1, 2),
    ]
    Cli.until(lambda: b.ask() and len(b.node.got) == 2, 20)
    sender, (word, array) = b.node.got[0]
    assert (sender, word, array.tolist(), a.rounds, a.heard) == ("a", "hello", [0, 1], 2, {})


def test_mgm_ends_where_the_simulator_and_pydcop_do_and_its_reward_never_falls(start, monkeypatch):
    """Each step lasts until all messages are in, as a long enough `step_time` would have it."""
    a = start("a", "mgm", targets=("t1", "t4"))
    b = start("b", "mgm", a, targets=("t1", "t2"))
    team, barrier = [a, b, start("c", "mgm", b, targets=("t2", "t3"))], threading.Barrier(3, timeout=20)

    def in_step(mail, collect):
        def collect_all():
            barrier.wait()
            Cli.until(
                lambda: not mail.outbox and count("sent") == count("received") == 4 * next_step[mail], 20
            )
            next_step[mail] += 1
            arrived = collect()
            barrier.wait()
            return arrived

        return collect_all

    def count(way):
        return sum(
            own[f"messages_{way}"] for agent in team for own in EngineControls(agent).traffic().values()
        )

    next_step = {agent._driver.thread: 1 for agent in team}
    for mail in next_step:
        monkeypatch.setattr(mail, "collect", in_step(mail, mail.collect))
    with ThreadPoolExecutor(3) as pool:
        rounds = list(zip(*pool.map(lambda agent: [agent.ask()[0][2:] for _ in range(4)], team), strict=True))
    assert rounds == [("t1", "t1", "t2"), *[("t4", "t1", "t2")] * 3]


def test_each_step_waits_for_its_share_of_the_round(start, monkeypatch):
    agent, waits = start("a", "mgm:steps=3", step_time=100), []
    monkeypatch.setattr("time.sleep", waits.append)
    agent.ask()
    assert waits == pytest.approx([100, 200, 300], abs=30)


@pytest.mark.parametrize(
    "spec", ["dsa:p=1", f"{ROOT}/examples/dsa.py:Dsa:p=1", "local-greedy", "local-bandit:hops=1", None]
)
def test_any_spec_learns_from_sense_to_leave_a_taken_target(start, spec):
    fixed = start("a", spec, targets=["t1"])
    free = start("b", spec, fixed, targets=("t1", "t3"))
    alone = start("c", spec, targets=("t3", "t1"))

    def settled():
        for agent in (fixed, free, alone) * 10:
            agent.ask()
        return free.recommendation == ["b-t3"] and alone.recommendation == ["c-t1"]

    Cli.until(settled, 20)
    assert free.node or free._driver.relay.trickle.hops == (1 if spec == "local-bandit:hops=1" else 4)


def test_a_learner_senses_each_slot_over_the_plays_heard_and_its_other_slots(start):
    asked, other = [], start("a", None, targets=["t1"])
    gains = dict.fromkeys(("b-t2", "b-t3"), 1)
    agent = start(
        "b", "local-greedy", other, targets=("t2", "t3"), budget=2, sense=lambda g: asked.append(g) or gains
    )
    other.ask()
    Cli.until(lambda: agent.heard, 20)
    assert agent.ask() == ["b-t2", "b-t3"] and not asked
    agent.ask()
    assert (asked, agent.rounds) == ([["a-t1", "b-t3"], ["a-t1", "b-t2"]], 1)
    agent.remove_sites(["b-t3"])
    assert agent.ask() == ["b-t2"]


def test_a_program_is_a_node_and_ends_with_its_agent(start):
    agent = start("a", f"exec:sh {ROOT}/tests/nodes/steady.sh")
    agent.ask()
    process = agent.node.child.process
    assert process.poll() is None
    agent.close()
    assert process.poll() is not None


def test_a_node_is_told_no_more_than_its_feedback(start):
    class Own(pipage.Node):
        feedback = "own-gain"

        def on_round(self):
            self.told, self.play = self.gains(), self.sites[:1]

    class Team(pipage.Node):
        feedback = "team-reward"

    own, team = start("a", Own, sense=lambda given: {"a-t4": 2}), start("b", Team, sense=None)
    own.ask(), own.ask(), team.ask()
    assert (own.node.told, own.node.reward, team.node.reward) == ({"a-t4": 2}, None, 0)
    team.tell(np.float32(7)), team.ask()
    assert team.node.reward == 7


def test_a_neighbour_that_is_named_ahead_counts_while_it_is_in_reach(start):
    a, b, near = start("a", Diary), start("b", Diary), set()
    EngineControls(a).set_network({"b": b.address}, Conditions(lambda *_: [0, 0], near.__contains__))
    EngineControls(a).set_round(7)
    a.ask()
    assert (a.node.round, a.node.neighbours, EngineControls(a).traffic()) == (7, [], {})
    near.add("b")
    Cli.until(lambda: a.ask() and b.ask() and b.node.got and b.dropped["replayed"], 20)
    assert a.node.neighbours == ["b"]


def test_a_node_that_reads_nothing_holds_only_the_latest_messages(start):
    class Counter(pipage.Node):
        def on_round(self):
            for number in range(100):
                self.send("a", 100 * self.round + number)

    a = start("a", Diary)
    b = start("b", Counter, a)
    for sent in (100, 200, 300):
        b.ask()
        Cli.until(lambda sent=sent: EngineControls(a).traffic()["b"]["messages_received"] == sent, 20)
    Cli.until(lambda: a.dropped["flooding"] == 44, 20)
    a.ask()
    assert [body for _, body in a.node.got] == list(range(144, 400))


@pytest.mark.parametrize(
    ("act", "complaint"),
    [
        (lambda node: node.broadcast(bytes(998)), "1,001 bytes, and a datagram holds 1,000"),
        (lambda node: node.broadcast(object()), "can't be packed"),
        (lambda node: node.play.extend(node.sites), "its budget is 1"),
        (lambda node: node.gains(), "needs sense=FUNCTION"),
    ],
)
def test_a_broken_contract_names_the_agent_and_the_round(start, act, complaint):
    class Bad(pipage.Node):
        def on_round(self):
            self.broadcast(bytes(997)) if self.round == 1 else act(self)

    agent = start("a", Bad, sense=None)
    agent.ask()
    with pytest.raises(pipage.RunError, match=f"agent a failed in round 2: .*{complaint}"):
        agent.ask()


def test_a_handler_s_own_error_reaches_the_program_and_the_node_goes_on(start):
    answers = [{"a-t4": 0, "a-t1": 1}]
    agent = start("a", Diary, sense=lambda given: answers.pop())
    agent.ask(), agent.ask()
    with pytest.raises(IndexError, match="The live agent a was in round 3"):
        agent.ask()
    answers.append({"a-t4": 0, "a-t1": 1})
    assert agent.ask() and len(agent.node.log) == 9


@pytest.mark.parametrize(
    ("settings", "use", "complaint"),
    [
        ({"bind": "127.0.0.1:0"}, None, "udp://HOST:PORT"),
        ({"algorithm": "feasible"}, None, "can't run feasible"),
        ({"algorithm": "dsa:p=7"}, None, "at most 1"),
        ({"algorithm": Diary()}, None, "not a subclass"),
        ({"sense": {}}, None, "sense must be a function"),
        ({"step_time": -1}, None, "step_time"),
        ({"sense": lambda given: 3}, None, "must return a dict"),
        ({"sense": lambda given: {"x": 1}}, None, "no gain for 'y'"),
        ({"sense": lambda given: {"x": 1, "y": np.nan}}, None, "finite real number"),
        ({}, lambda agent: agent.tell(1), "team-reward"),
        ({}, lambda agent: agent.ask(closed=["x"]), "neither closed nor round"),
        ({}, lambda agent: agent.ask(observation=object()), "observation can't be packed"),
        ({}, lambda agent: agent.add_sites(["z"]), "can't change"),
        ({}, lambda agent: agent.warm_start([]), "no warm start"),
        ({"algorithm": None}, lambda agent: agent.ask(observation=1), "only a node"),
        ({"algorithm": None, "sense": dict}, lambda agent: agent.tell(1), "is told nothing"),
        ({"algorithm": "local-greedy"}, lambda agent: agent.tell(1), "needs a dict"),
    ],
)
def test_misuse_is_refused(settings, use, complaint):
    settings = {"algorithm": "dsa:p=1", "step_time": 0} | settings
    with (
        pytest.raises(pipage.InputError, match=complaint),
        pipage.LiveAgent("a", ["x", "y"], **settings) as agent,
    ):
        agent.ask()
        (use or pipage.LiveAgent.ask)(agent)


@pytest.mark.parametrize("algorithm", [Diary, "log-linear", "local-greedy"])
def test_a_loaded_agent_goes_on_as_the_saved_one(start, tmp_path, algorithm):
    def sense(given):
        return {"a-t4": swing[0], "a-t1": 1}

    def played(agent):
        return [swing.insert(0, 3 * (n < 40)) or agent.ask()[0] for n in range(80)]

    swing = [0]
    agent, path = start("a", algorithm, sense=sense, bind=None), tmp_path / "agent"
    for _ in range(5):
        agent.ask()
    agent.save(path)
    with pipage.LiveAgent.load(path, sense=sense, algorithm=Diary if algorithm is Diary else None) as loaded:
        assert loaded.rounds == agent.rounds
        plays = played(agent)
        assert played(loaded) == plays and len(set(plays)) == 2


def test_a_file_holds_no_code_and_a_node_that_cannot_be_saved_says_so(start, tmp_path):
    agent, path = start("a", f"{ROOT}/examples/dsa.py:Dsa"), tmp_path / "agent"
    agent.ask()
    agent.save(path)
    for given, complaint in (
        ({}, "again as sense="),
        ({"sense": dict}, "again as algorithm="),
        ({"sense": dict, "algorithm": "mgm"}, "of Dsa, not of Mgm"),
        ({"sense": dict, "algorithm": "local-greedy"}, "of Dsa, not of local-greedy"),
    ):
        with pytest.raises(pipage.InputError, match=complaint):
            pipage.LiveAgent.load(path, **given)
    agent.node.lock = threading.Lock()
    with pytest.raises(pipage.InputError, match=r"Dsa\.lock can't be saved"):
        agent.save(path)
