"""A large team, whose agents are forks of one process, is no different to its user."""

import os
import sys

import psutil
import pytest
from stage import LEARNERS, results, undisturbed

import pipage
from pipage.launcher.engines import children

pytest_plugins = ["stage"]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="teams are forked on Linux only")
TEAM = {"agents": 9, "horizon": 60}


@pytest.mark.parametrize("transport", ["auto", pytest.param("tcp", marks=pytest.mark.slow)])
def test_forked_agents_are_the_coordinators_children_and_are_replaced(stage, transport):
    run = stage.play(transport=transport, **TEAM)
    stage.reach(1)
    stage.cli.until(lambda: len(list(stage.scratch.glob("pid-*"))) == 9)
    agents = [stage.process_of(n) for n in range(1, 10)]
    assert set(psutil.Process(run.pid).children(recursive=True)) == set(agents)
    assert len({os.getpgid(agent.pid) for agent in agents}) == 1  # spawned ones have a group each
    assert f"agent 5 is process {agents[4].pid}" in (stage.out / "logs" / "agent-5.log").read_text()
    agents[4].kill()
    stage.logged("agent 5 exited with status -9")
    stage.open()
    stage.ends(run)
    assert results(stage.out) == undisturbed(**TEAM)
    assert stage.left_nothing()


@pytest.mark.slow
def test_forked_agents_end_with_a_killed_coordinator(stage):
    run = stage.play(**TEAM)
    stage.reach(1)
    assert len(stage.processes()) == 10
    run.kill()
    stage.cli.until(stage.left_nothing, 20)


def test_forked_agents_draw_their_own_global_random_numbers(tmp_path):
    pipage.run(algorithm=f"{LEARNERS}:Careless", agents=9, sources=1, horizon=1, out=tmp_path, report=False)
    logs = [log.read_text() for log in tmp_path.glob("logs/agent-*.log")]
    assert len({log.partition("drew ")[2].split()[0] for log in logs}) == 9


@pytest.mark.slow
def test_a_fork_that_fails_gives_way_to_spawning(monkeypatch, tmp_path):
    fork, before = children.Children._fork, set(psutil.Process().children())
    forked = []

    def hurried(starter, team, logs, patience):
        forked.append(fork(starter, team, logs, patience=0))
        return forked[0]

    monkeypatch.setattr(children.Children, "_fork", hurried)
    pipage.run(algorithm="feasible", sources=10, out=tmp_path, report=False, **TEAM)
    assert forked == [[]]
    assert results(tmp_path) == undisturbed(**TEAM)
    assert set(psutil.Process().children()) <= before
