"""Work is not resumed in a world, or under an objective, whose own data has changed."""

import pytest
from in_process import Here

import pipage
from pipage.launcher.resuming import resume_any

CODE = """
from pathlib import Path
import numpy as np, pipage

HERE = Path(__file__).parent

def worth():
    return np.loadtxt(HERE / "worth.txt")

def objective(sites):
    return max([0, *worth()[list(map(int, sites))]])

class Fields(pipage.World):
    def __init__(self, agents, rng):
        super().__init__(agents, rng)
        self.sites, self.worth = {"a": range(40)}, worth()

    def benefits(self):
        return self.worth[None]

class Last(pipage.Learner):
    def act(self, block, views):
        if block.number == 3 and self.seat.seed and (HERE / "stop").exists():
            raise OSError("the power is cut")
        return pipage.Move(np.tile(np.arange(40) == 39, (block.length, 1)))
"""


@pytest.fixture
def given(tmp_path, monkeypatch):
    """Settings under which a run with a seed above 0 fails after some checkpoints."""
    monkeypatch.setattr("pipage.coordinator.loop._LEAST_CHECKPOINT_GAP", -1)
    monkeypatch.setattr("pipage.coordinator.loop._CHECKPOINT_SHARE", -1)
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "worth.txt").write_text("1 " * 40)
    (tmp_path / "stop").touch()
    quiet = {"out": tmp_path / "out", "report": False, "engine": "inline", "horizon": 8}
    return quiet | {"algorithm": f"{tmp_path}/mine.py:Last"}


def refused_until_restored(folder, changed):
    (folder / "stop").unlink()
    (folder / "worth.txt").write_text(changed)
    before = {file: file.read_bytes() for file in (folder / "out").glob("*.*") if file.is_file()}
    with pytest.raises(pipage.InputError, match="no longer gives the rewards"):
        resume_any(folder / "out", {})
    assert before == {file: file.read_bytes() for file in before}
    (folder / "worth.txt").write_text("1 " * 40)
    resume_any(folder / "out", {})
    assert pipage.load(folder / "out").status == "complete"


@pytest.mark.parametrize("changed", ["2 " * 39 + "1", "1 " * 39 + "2"], ids=["unplayed", "played"])
@pytest.mark.parametrize("kind", ["world", "objective"])
def test_a_run(given, tmp_path, kind, changed):
    problem = {"world": f"{tmp_path}/mine.py:Fields"}
    if kind == "objective":
        (sites := tmp_path / "sites.csv").write_text("site\n" + "\n".join(map(str, range(40))))
        problem = {"objective": f"{tmp_path}/mine.py:objective", "sites": sites, "agents": 1}
    with pytest.raises(pipage.RunError, match="power"):
        pipage.run(**given, **problem, seed=1)
    refused_until_restored(tmp_path, changed)


def test_a_sweep(given, tmp_path, monkeypatch):
    here = Here(monkeypatch)
    here.mishap = lambda trial: OSError() if here.played == [1] else None
    assert pipage.compare(**given, world=f"{tmp_path}/mine.py:Fields", trials=2).status == "failed"
    refused_until_restored(tmp_path, "2 " * 40)
