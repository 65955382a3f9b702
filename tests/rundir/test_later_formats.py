"""The kinds of file that 0.5.0 added. They are never rewritten: every later release must open them."""

import shutil
from pathlib import Path

import pytest
from in_process import draw_svg_only

import pipage
from pipage.report.page import write_report


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(Path(__file__).parents[1] / "format-1-0.5.0", tmp_path / "old"))


def test_a_run_and_a_solution_keep_their_limits(old):
    run, solution = pipage.load(old / "run"), pipage.load(old / "solution")
    assert run.summary["limits"] == {"team_budget": 1} and len(solution.sites) == 1
    assert pipage.run(old / "run/scenario.toml").best.sites == run.best.sites == solution.sites


def test_a_design_opens_and_its_network_plays(old):
    assert pipage.load(old / "design").links == [("1", "2")]
    assert pipage.run(old / "design/network.toml", engine="inline").summary["graph"]["edges"] == 1


def test_a_hunt_opens_and_a_counterexample_replays(old, root):
    assert pipage.load(old / "hunt").counterexample == []
    file = root / "examples" / "cbba.py"
    cbba = {"world": f"{file}:Tasks", "algorithm": f"{file}:Cbba", "topology": "path", "engine": "inline"}
    assert pipage.run(**cbba, fault_file=old / "counterexample.csv").summary["breaches"]


def test_a_live_agent_goes_on_with_its_ledger(old):
    with pipage.LiveAgent.load(old / "north.bin", ledger=old / "north.ledger") as agent:
        assert (agent.rounds, agent.held, agent.ask()) == (10, {"cost": 5}, ["roof", "shed"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "words"),
    [("run", "--team-budget 1"), ("solution", "budget buys"), ("design", "1 link"), ("hunt", "responsive")],
)
def test_each_gets_its_report(old, monkeypatch, kind, words):
    draw_svg_only(monkeypatch)
    assert words in write_report(old / kind).read_text(encoding="utf-8")
