"""messages.csv, and the space-time diagram that is drawn from it."""

import html
import re
from collections import Counter

import numpy as np
import pytest
from in_process import draw_svg_only

import pipage
from pipage.report import diagram
from pipage.report.page import write_report
from pipage.rundir.csv_files import read_table

HOSTILE = "=<script>alert(1)</script></title>"


class Shouting(pipage.Node):
    def on_round(self):
        self.broadcast(HOSTILE + "!" * 500)


def traced(out, **given):
    usual = {"objective": len, "sites": {name: [f"{name}!"] for name in ("a", "b", HOSTILE)}, "horizon": 40}
    return pipage.run(**usual | given, engine="inline", trace=True, report=False, out=out)


def arrows(page):
    found = re.findall(
        r'<g class="message ([\w-]+)"><title>(.*?)</title>', page.read_text("utf-8"), re.DOTALL
    )
    return [(kind, html.unescape(title)) for kind, title in found]


def test_any_stretch_shows_its_messages_with_their_fates(tmp_path, monkeypatch):
    draw_svg_only(monkeypatch)
    traced(tmp_path, algorithm=Shouting, loss=0.3, delay=1)
    rows = [row for row in read_table(tmp_path / "messages.csv") if 31 <= row["round"] <= 35]
    fates = Counter(row["fate"] for row in rows if "b" not in (row["sender"], row["receiver"]))
    page = write_report(tmp_path, stretch=diagram.Stretch(range(31, 36), [HOSTILE, "a"]))
    assert Counter(kind for kind, _ in arrows(page)) == {"late": fates["delivered"], "lost": fates["loss"]}
    assert all(HOSTILE in title.partition("\n")[2] and len(title) < 300 for _, title in arrows(page))
    assert "<script>alert" not in page.read_text("utf-8")
    assert f",{HOSTILE}" not in (tmp_path / "messages.csv").read_text("utf-8")

    monkeypatch.setattr(diagram, "_MOST_ARROWS", 20)
    page = write_report(tmp_path, stretch=diagram.Stretch(range(1, 10**9)))
    assert len(arrows(page)) == 20 and "Only the first 20 messages" in page.read_text("utf-8")


@pytest.mark.parametrize("algorithm", ["local-greedy", "bandit:L=8:K=4", "ma-osma"])
def test_a_learners_trace_agrees_with_its_counts_and_changes_nothing(tmp_path, algorithm):
    given = {"algorithm": algorithm, "loss": 0.3, "delay": 1, "table": np.eye(6), "agents": 3, "horizon": 40}
    run = pipage.run(**given, engine="inline", trace=True, report=False, out=tmp_path)
    assert run.summary == pipage.run(**given, engine="inline").summary
    fates = Counter(row["fate"] for row in read_table(tmp_path / "messages.csv"))
    assert (fates["loss"], fates["expired"]) == (
        run.summary["faults"]["loss"],
        run.summary["faults"]["expired"],
    )
    assert fates["delivered"] / fates.total() == run.summary["delivered"]


def test_a_stretch_that_does_not_exist_is_bad_input(cli):
    traced(run := cli.folder / "run", algorithm=Shouting)
    assert "20-30" in cli("report", run, "--rounds=3-2", status=2).stderr
    assert "no agent 'z'" in cli("report", run, "--rounds=3-5", "--agents=z", status=2).stderr
    with pytest.raises(pipage.InputError, match="has 40 rounds"):
        write_report(run, stretch=diagram.Stretch(range(41, 42)))
