"""The geometric graph in a world whose agents move."""

import numpy as np
import pytest

import pipage
from pipage.agents.runtime.inline import InlineTeam
from pipage.coordinator import loop
from pipage.coordinator.engine import AgentLost

FAULTS = "burst:length=3+one-way+partition+rewire:graphs=3+silence+cut:a=2"
ROBOTS = {"agents": 6, "region": 5, "topology": "geometric:range=2", "horizon": 40, "seed": 1}


def watched(monkeypatch, **given):
    """For each block: the robots' places, the links said to be up, and those that the agents heard over."""
    blocks, play = [], loop.Coordinator._play_block

    def spy(self, number, engine, referee):
        places, heard = self.world.places().copy(), set()
        up = self.problem.network.links_up(self.world, self.schedule, number)
        play(self, number, engine, referee)
        for seat, links in enumerate(engine.crew.links):
            heard.update(
                (j, seat) for j, fates in zip(links.neighbours, links.fates, strict=True) if 0 in fates
            )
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
