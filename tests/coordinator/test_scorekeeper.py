"""Blocks are scored many at a time, as the clock allows, and no result may show which came together."""

import math

import numpy as np
import pytest

import pipage
from pipage.coordinator import scorekeeper
from pipage.coordinator.metrics.totals import Totals

TABLE = np.arange(1, 91).reshape(10, 9) ** 3 % 17 / 16
RUNS = {
    "scored later": {"scenario": "earthquakes", "algorithm": "local-greedy", "batch": 3, "budget": 2},
    "nodes": {"scenario": "cameras", "algorithm": "dsa", "agents": 5, "loss": 0.2},
    "a short last block": {"table": TABLE, "agents": 3, "algorithm": "feasible:L=9"},
    "violations": {"scenario": "harvesting", "algorithm": "bandit", "sources": 5, "horizon": 2000},
}


@pytest.mark.parametrize("name", RUNS)
def test_the_files_are_the_same_whichever_blocks_are_scored_together(name, tmp_path, monkeypatch):
    def files(wait):
        sizes, add = [], Totals.add
        with monkeypatch.context() as patch:
            patch.setattr(scorekeeper, "_LONGEST_WAIT", wait)
            patch.setattr("pipage.coordinator.metrics.frames._MOST_FRAMES", 3)
            patch.setattr(Totals, "add", lambda own, scored: sizes.append(len(scored[0])) or add(own, scored))
            given = {"horizon": 101, "engine": "inline", "method": "greedy", "trace": True, "report": False}
            pipage.run(**given | RUNS[name], out=(out := tmp_path / str(wait)))
        return max(sizes), {
            file.name: file.read_bytes() for file in (*out.glob("*.csv"), out / "summary.json")
        }

    (one, apart), (many, together) = files(-1), files(math.inf)
    assert one == 1 and many > 1 and "rounds.csv" in apart and apart == together


def test_a_run_that_fails_counts_every_round_before_the_failure(tmp_path, monkeypatch):
    class Failing(pipage.Node):
        def on_round(self):
            self.play = [self.sites[0] if self.round < 38 else "nowhere"]

    monkeypatch.setattr(scorekeeper, "_LONGEST_WAIT", math.inf)
    with pytest.raises(pipage.RunError, match="nowhere"):
        pipage.run(table=TABLE, agents=3, algorithm=Failing, horizon=5000, engine="inline", out=tmp_path)
    assert pipage.load(tmp_path).summary["rounds"] == 37
    assert len((tmp_path / "blocks.csv").read_text().splitlines()) == 1 + 37
