"""Files written by the first release. They are never rewritten: every later release must open them."""

import shutil
from pathlib import Path

import pytest
from in_process import Here, draw_svg_only

import pipage
from pipage.launcher.resuming import resume_any
from pipage.report.page import write_report


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "old"))


def test_a_run_opens_whole_and_gets_its_report(old, monkeypatch):
    draw_svg_only(monkeypatch)
    run = pipage.load(old / "run")
    assert (run.status, run.algorithm, run.horizon, run.best.sites) == ("complete", "pb-spr", 20, ["b", "c"])
    assert sum(block["reward"] for block in run.blocks) == pytest.approx(20 * run.mean_reward)
    assert len(run.curve) == 20
    assert "pb-spr" in write_report(old / "run").read_text(encoding="utf-8")


def test_an_interrupted_sweep_is_finished(old, cli):
    before = pipage.load(old / "sweep")
    cli("resume", old / "sweep")
    after = pipage.load(old / "sweep")
    assert (before.status, after.status, len(after.trials)) == ("interrupted", "complete", 2)
    assert after.trials[:1] == before.trials


def test_a_scenario_file_runs(old):
    run = pipage.run(old / "harvesting.toml")
    assert (run.agents, run.horizon, [len(sites) for sites in run.recommendation.values()]) == (
        3,
        20,
        [1, 2, 1],
    )


def test_a_live_team_goes_on_with_what_it_learnt(old):
    team = pipage.LiveTeam.load(old / "team.bin")
    assert (team.rounds, team.recommendation) == (500, {"north": ["b"], "south": ["e"]})
    for _ in range(20):
        team.ask()
        team.tell(1)
    assert team.rounds == 520


@pytest.mark.slow
def test_a_resumed_sweep_does_not_mix_the_old_learners_with_the_new(old, cli):
    for name in ("scenario.toml", "trials.csv"):
        (old / "sweep" / name).write_text(
            (old / "sweep" / name)
            .read_text()
            .replace("random,ring", "feasible,ring")
            .replace('"random"', '"feasible"')
        )
    (before,) = pipage.load(old / "sweep").trials
    assert "new learners for feasible" in cli("resume", old / "sweep").stderr
    after = pipage.load(old / "sweep").trials
    assert [row["probes"] > 0 for row in after] == [True, True]
    assert pipage.load(old / "sweep/trials/0001-0.1.0").digest == before["digest"] != after[0]["digest"]


@pytest.mark.parametrize(
    ("text", "replayed"), [("a,b\nb,c\n", False), ("source,target,pdr\na,b,1\nb,c,0.5\n", True)]
)
def test_a_resumed_sweep_does_not_mix_two_readings_of_a_network_file(tmp_path, monkeypatch, text, replayed):
    Here(monkeypatch)
    (file := tmp_path / "net.csv").write_text(text)
    given = {"algorithm": "dsa", "horizon": 3, "trials": 2, "jobs": 1, "method": "none", "report": False}
    pipage.stress("cameras", topology=str(file), out=(out := tmp_path / "out"), **given)
    (out / "trials.csv").write_text("".join((out / "trials.csv").read_text().splitlines(True)[:2]))
    summary = out / "trials/0001/summary.json"
    summary.write_text(summary.read_text().replace(pipage.__version__, "0.4.1"))
    resume_any(out, {"jobs": 1}, lambda *_: None)
    assert (out / "trials/0001-0.4.1").exists() is replayed and pipage.load(out).status == "complete"
