"""A local run whose agents die, freeze or dawdle, or whose user stops it."""

import signal
import stat
import subprocess
import sys
import time

import pytest
from stage import LEARNERS, results, undisturbed

pytest_plugins = ["stage"]


@pytest.mark.slow
def test_a_killed_agent_and_a_frozen_one_are_replaced_over_tcp(stage):
    run = stage.play(transport="tcp", link_timeout=2)
    stage.reach(1)
    assert not list(stage.scratch.glob("pipage-*/*"))
    stage.process_of(2).kill()
    stage.logged(r"agent 2 exited with status -9")
    stage.open(1)
    stage.reach(2)
    stage.process_of(1).suspend()
    stage.logged("agent 1 did not answer for 2 s and was killed")
    stage.open(2)
    stage.ends(run)
    assert results(stage.out) == undisturbed()
    assert stage.starts()[0] == 1 and min(stage.starts()[1:]) > 1
    assert stage.left_nothing()


@pytest.mark.slow
def test_local_feedback_survives_a_killed_agent_and_then_a_resume(stage):
    settings = {"agents": 4, "topology": "path", "loss": 0.2, "delay": 2, "fault": "silence"}
    run = stage.play(algorithm=f"{LEARNERS}:GatedLocal", **settings)
    stage.reach(1)
    stage.process_of(3).kill()
    stage.logged(r"agent 3 exited with status -9")
    stage.open(1)
    stage.reach(2)
    run.kill()
    stage.cli.until(stage.left_nothing)
    stage.open(2)
    stage.ends(stage.start("resume", stage.out))
    assert results(stage.out) == undisturbed(algorithm="local-greedy", **settings)
    assert len(stage.starts()) == 3 and min(stage.starts()[1:]) > 1


@pytest.mark.slow
def test_neither_a_slow_agent_nor_a_suspended_launcher_counts_as_a_loss(stage):
    run = stage.play(restarts=0, link_timeout=1.5)
    stage.reach(1)
    time.sleep(2.5)
    run.send_signal(signal.SIGSTOP)
    time.sleep(2.5)
    run.send_signal(signal.SIGCONT)
    stage.open()
    stage.ends(run)
    assert results(stage.out) == undisturbed()


@pytest.mark.parametrize(("restarts", "times"), [(0, "once"), (1, "2 times")])
@pytest.mark.slow
def test_an_agent_that_keeps_dying_ends_the_run_and_is_named(stage, restarts, times):
    errors = stage.ends(stage.play(algorithm=f"{LEARNERS}:Dying", restarts=restarts), 1)
    for part in ("agent 2 exited with status -9", "my last words", f"lost {times}", "pipage resume"):
        assert part in errors
    assert stage.cli.summary("run")["status"] == "interrupted"
    assert len((stage.out / "blocks.csv").read_text().splitlines()) == 1 + 2
    assert stage.left_nothing()


def test_a_learner_that_raises_ends_the_run_with_no_restart(stage):
    errors = stage.ends(stage.play(algorithm=f"{LEARNERS}:Raising"), 1)
    assert "agent 2 failed: ZeroDivisionError: a bug of the user's" in errors and "gated.py" in errors
    assert stage.starts() == [1]
    assert stage.left_nothing()


def test_ctrl_c_keeps_finished_blocks_and_leaves_nothing(stage):
    # A test runner in the background hands down an ignored SIGINT.
    run = stage.play(options={"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)})
    stage.reach(1)
    (sockets,) = stage.scratch.glob("pipage-*")
    assert stat.S_IMODE(sockets.stat().st_mode) == 0o700 and len(list(sockets.iterdir())) == 3
    run.send_signal(signal.SIGINT)
    assert "pipage resume" in stage.ends(run, 130)
    assert stage.left_nothing()
    summary = stage.cli.summary("run")
    assert summary["status"] == "interrupted" and summary["rounds"] > 0
    kept = (stage.out / "blocks.csv").read_bytes()
    assert kept.count(b"\n") == 1 + summary["parameters"]["Q"] // 3
    assert undisturbed()[1]["blocks.csv"].startswith(kept)


@pytest.mark.slow
def test_seeded_cases_of_the_soak(root):
    soak = [sys.executable, root / "benchmarks" / "soak.py", "--blows=2", "--jobs=1", "osg"]
    done = subprocess.run(soak, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "cut " in done.stdout and "ended the same" in done.stdout


@pytest.mark.slow
def test_a_crew_is_replaced_whole_and_a_resume_may_deal_the_agents_anew(stage):
    settings = {"agents": 5, "topology": "path", "loss": 0.2, "delay": 2}
    run = stage.play(algorithm=f"{LEARNERS}:GatedLocal", agents_per_process=3, **settings)
    stage.reach(1)
    stage.process_of(4).kill()
    stage.logged(r"agent 4 \(with 1 more in its process\) exited with status -9")
    stage.open(1)
    stage.reach(2)
    run.kill()
    stage.cli.until(stage.left_nothing)
    stage.open(2)
    stage.ends(stage.start("resume", stage.out, "--engine=inline"))
    assert results(stage.out) == undisturbed(algorithm="local-greedy", **settings)
    assert stage.starts()[1] > 1 and "starting over" not in stage.log()
