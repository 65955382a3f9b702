"""The geometric graph in a world whose agents move."""

import numpy as np
import pytest

import pipage
from pipage.agents.runtime.inline import InlineTeam
from pipage.coordinator import loop
from pipage.coordinator.engine import AgentLost
from pipage.launcher.planning import plan
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

FAULTS = "burst:length=3+one-way+partition+rewire:graphs=3+silence+cut:a=2"
ROBOTS = {"agents": 6, "region": 5, "topology": "geometric:range=2", "horizon": 40, "seed": 1}


def watched(monkeypatch, **given):
    """For each block: the robots' places, the links said to be up, and those that the agents heard over."""
    blocks, play = [], loop.Coordinator._play_block

    def spy(self, number, engine, *others):
        places, heard = self.world.places().copy(), set()
        up = self.problem.network.links_up(self.world, self.schedule, number)
        play(self, number, engine, *others)
        for seat, links in enumerate(engine.crew.links):
            fates = [[0]] * len(links.neighbours) if links.fates is None else links.fates
            heard.update((j, seat) for j, own in zip(links.neighbours, fates, strict=True) if 0 in own)
        blocks.append((places, set(map(tuple, up.tolist())), heard))

    monkeypatch.setattr(loop.Coordinator, "_play_block", spy)
    return pipage.run("tracking", engine="inline", **ROBOTS | given), blocks


@pytest.mark.parametrize("algorithm", ["local-greedy", "feasible"])
def test_the_neighbours_are_those_in_range_as_the_block_begins(monkeypatch, algorithm):
    _, blocks = watched(monkeypatch, algorithm=algorithm)
    for places, up, heard in blocks:
        near = {(i, j) for i, j in np.ndindex(6, 6) if i != j and np.hypot(*places[i] - places[j]) <= 2}
        assert near == up == heard
    assert len({frozenset(up) for _, up, _ in blocks}) > 3


def test_the_links_said_to_be_up_are_those_that_the_faults_spare(monkeypatch):
    run, blocks = watched(monkeypatch, algorithm="osg", fault=FAULTS, loss=0.2)
    assert all(up == heard for _, up, heard in blocks)
    assert 0 < sum(len(up) for _, up, _ in blocks) == run.messages - run.dropped < run.messages
    assert run.summary["faults"]["rewired"]


def test_another_topology_stays_as_it_is():
    assert (
        pipage.run("tracking", engine="inline", **ROBOTS | {"topology": "ring", "algorithm": "osg"}).messages
        == 12 * 40
    )


@pytest.mark.parametrize("algorithm", ["local-greedy", "feasible", "bandit:L=4:K=4:exchange=plain-sum-max"])
def test_a_crash_changes_nothing(monkeypatch, algorithm):
    given = ROBOTS | {"algorithm": algorithm, "fault": FAULTS, "latency": 120, "bandwidth": 2}
    whole = pipage.run("tracking", engine="inline", **given)
    gather, crashes, starts = InlineTeam.gather, [4, 8], []

    def crashing(self, block):
        starts.append(block)
        if block in crashes:
            raise AgentLost(crashes.remove(block))
        return gather(self, block)

    monkeypatch.setattr(InlineTeam, "gather", crashing)
    monkeypatch.setattr(loop, "_LEAST_CHECKPOINT_GAP", 0)
    monkeypatch.setattr(loop, "_CHECKPOINT_SHARE", 1e9)
    run = loop.Coordinator.run
    monkeypatch.setattr(loop.Coordinator, "run", lambda self, engine, _: run(self, engine, True))
    assert pipage.run("tracking", engine="inline", **given).summary == whole.summary
    assert not crashes and starts.count(0) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "transport"), [("local-greedy", "tcp"), ("pb-spr:L=4:K=4", "auto")])
def test_real_processes_give_the_same_run(algorithm, transport):
    given = ROBOTS | {"algorithm": algorithm, "fault": FAULTS, "latency": 30, "bandwidth": 8, "precision": 8}
    here = pipage.run("tracking", engine="inline", **given)
    assert here.summary == pipage.run("tracking", transport=transport, **given).summary | {"engine": "inline"}


class Drifting(pipage.World):
    """Agents at the same density, however many they are."""

    radio_range = 1.5

    def __init__(self, agents, rng):
        super().__init__(agents, rng)
        self.sites = {n: ["a", "b"] for n in range(agents)}
        self.at = rng.uniform(0, agents**0.5, (agents, 2))

    def benefits(self):
        return np.ones((1, 2 * self.agents))

    def step(self, played):
        self.at += self.rng.normal(0, 0.3, self.at.shape)

    def places(self):
        return self.at


@pytest.mark.parametrize("agents", [30, 150])
def test_the_neighbours_are_those_in_range_and_no_link_is_listed_for_the_other_pairs(agents):
    problem = build_problem(resolve(None, {"world": Drifting, "agents": agents, "topology": "geometric"}))
    problem.world.observe(0, np.zeros((3, 2 * agents), bool))
    at = problem.world.places()
    near = (np.linalg.norm(at[:, None] - at, axis=2) <= 1.5) & ~np.eye(agents, dtype=bool)
    assert problem.network.nearby(problem.world, plan(problem), 3) == [
        tuple(np.flatnonzero(row)) for row in near
    ]
    assert near.sum() > agents and not any(problem.network.links)


def test_a_lossy_graph_that_moves_gives_the_same_run_whether_or_not_its_links_are_listed():
    """A partition that lasts no round makes the network list every pair."""
    given = {"world": Drifting, "agents": 80, "topology": "geometric", "algorithm": "dsa", "loss": 0.3}
    given |= {"horizon": 6, "engine": "inline"}
    unlisted, listed = pipage.run(**given), pipage.run(**given, fault="partition:from=0.5:to=0.51")
    assert unlisted.dropped > 100
    assert (unlisted.messages, unlisted.dropped) == (listed.messages, listed.dropped)
