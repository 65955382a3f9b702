"""A team of nodes gives one digest on every engine, and through crashes of its real processes."""

import nodes
import pytest
from stage import flags, results

import pipage
from pipage.agents.runtime.inline import InlineTeam
from pipage.coordinator import loop
from pipage.coordinator.engine import AgentLost
from pipage.rundir.csv_files import read_table

pytest_plugins = ["stage"]
FILE = nodes.__file__
FAULTS = (
    "burst:length=3+one-way+partition+rewire:graphs=3+silence+crash:agent=2:from=0.1:to=0.2+cut:a=3:from=0.8"
)
ROUGH = {"loss": 0.2, "delay": 1, "fault": FAULTS, "bandwidth": 6, "latency": 30}
TEAM = {"algorithm": f"{FILE}:Chatty", "assign": {"4": f"{FILE}:Liar"}, "horizon": 30}
WORLDS = {
    "cameras": {"scenario": "cameras", "agents": 5, "topology": "ring", "method": "greedy"},
    "harvesting": {"scenario": "adaptive", "sources": 5, "method": "greedy"},
    "moving": {"world": f"{FILE}:Drifting", "topology": "geometric"},
}


def played(out, **given):
    pipage.run(**TEAM | {"engine": "inline"} | given, trace=True, report=False, out=out)
    return results(out)


@pytest.mark.parametrize(("world", "size"), [("cameras", 1), ("moving", 3)])
def test_processes_give_the_inline_run(tmp_path, world, size):
    given = WORLDS[world] | ROUGH
    inline = played(tmp_path / "inline", **given)
    assert played(tmp_path / "real", **given, engine="processes", agents_per_process=size) == inline
    fates = {row["fate"] for row in read_table(tmp_path / "real" / "messages.csv")}
    assert fates >= {"delivered", "loss", "burst", "crash", "silence", "one_way"}


class Tangled(pipage.Node):
    """Its attributes are named like methods, begin as one container, and become one container."""

    def on_start(self):
        self.state = self.restore = "idle"
        self.play = self.bundle = set()
        self.old = self.new = {}

    def on_round(self):
        self.bundle.clear()
        self.bundle.add(self.sites[(len(self.old) + 3 * len(self.new)) % len(self.sites)])
        self.new = self.new | {self.round: 1}
        self.broadcast(self.state)


@pytest.mark.parametrize(
    ("world", "team"), [*((world, {}) for world in WORLDS), ("cameras", {"algorithm": Tangled})]
)
def test_going_back_to_any_checkpoint_changes_nothing(tmp_path, monkeypatch, world, team):
    whole = played(tmp_path / "whole", **WORLDS[world], **ROUGH, **team)
    gather, losses = InlineTeam.gather, list(range(3, 30, 3))

    def losing(self, block):
        if losses and block == losses[0]:
            del losses[0]
            raise AgentLost
        return gather(self, block)

    monkeypatch.setattr(loop, "_LEAST_CHECKPOINT_GAP", -1.0)
    monkeypatch.setattr(loop, "_CHECKPOINT_SHARE", -1.0)
    monkeypatch.setattr(InlineTeam, "gather", losing)
    assert played(tmp_path / "broken", **WORLDS[world], **ROUGH, **team) == whole
    summaries = [pipage.load(tmp_path / name).summary for name in ("whole", "broken")]
    assert (
        not losses and summaries[0] == summaries[1] and "can't be saved" not in str(summaries[1]["warnings"])
    )


@pytest.mark.slow
def test_a_killed_agent_and_a_resumed_run_give_the_same_digest(stage, tmp_path):
    given = {"world": f"{FILE}:Drifting", "topology": "geometric", "horizon": 60, "loss": 0.2, "delay": 2}
    run = stage.start("run", "--no-report", *flags(**given, algorithm=f"{FILE}:GatedChatty", out=stage.out))
    stage.reach(1)
    stage.process_of(2).kill()
    stage.logged("agent 2 exited")
    stage.open(1)
    stage.reach(2)
    run.kill()
    run.wait()
    stage.open(2)
    stage.ends(stage.start("resume", stage.out))
    assert len(stage.starts()) == 3 and min(stage.starts()[1:]) > 1
    pipage.run(**given, algorithm=f"{FILE}:Chatty", engine="inline", report=False, out=tmp_path / "quiet")
    assert results(stage.out) == results(tmp_path / "quiet")
    assert stage.left_nothing()


def test_a_handler_that_raises_shows_the_users_traceback(stage):
    run = stage.start("run", "trap", *flags(algorithm=f"{FILE}:Failing", horizon=9, out=stage.out))
    errors = run.communicate(timeout=60)[1]
    assert run.returncode == 1 and "agent 2 failed in round 3: KeyError" in errors
    assert "in on_round" in errors and "in helper" in errors and errors.count('File "') == 2
    assert "resume" not in errors and stage.left_nothing()


def test_a_sweep_plays_a_mixed_team(tmp_path):
    given = WORLDS["moving"] | TEAM
    sweep = pipage.stress(**given, loss=[0, 0.5], trials=1, jobs=1)
    single = pipage.run(**given, loss=0.5, engine="inline")
    assert (sweep.trials[1]["digest"], sweep.trials[1]["delivered"]) == (
        single.digest,
        single.summary["delivered"],
    )
    assert sweep.trials[1]["metric_noise"] == single.summary["metrics"]["noise"]
