"""The benchmarks reach into the source, so they must follow it. Nothing is timed here."""

import subprocess
import sys

import pytest

TINY = """
import pathlib, sys
import consensus, scale
assert consensus.steps_a_second(2, 1, None) > 0
print(scale._beside_model(pathlib.Path(sys.argv[1]), 0.05, agents=2, horizon=10, sources=5)[1])
"""


def python(root, *args):
    done = subprocess.run([sys.executable, *args], cwd=root / "benchmarks", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_every_script_can_be_imported(root):
    names = [file.stem for file in (root / "benchmarks").glob("*.py")]
    assert "team" in python(root, "-c", f"import {', '.join(names)}; print(*run.BY_NAME)").split()


@pytest.mark.slow
def test_the_measures_that_use_private_parts_run(root, tmp_path):
    assert "model" in python(root, "-c", TINY, tmp_path)


@pytest.mark.slow
def test_the_learners_that_fill_their_budget_run(root):
    assert python(root, "idling.py", "--horizon=20", "--jobs=1", "trap").count("gap closed") == 4


@pytest.mark.parametrize(
    ("reward", "best"),
    [
        (lambda power: -abs(power - 5), 5),
        (lambda power: -abs(power - 27), 27),
        (lambda power: -abs(power + 19), -19),
        (lambda power: min(power, 21), 21),
        (lambda power: 0, 0),
    ],
    ids=["inside", "above", "below", "plateau", "flat"],
)
def test_a_rivals_rate_is_never_at_an_end_of_those_tried(root, monkeypatch, reward, best):
    monkeypatch.syspath_prepend(root / "benchmarks")
    from leaderboard import best_power

    tried = set()
    assert best_power(lambda power: tried.add(power) or reward(power)) == best
    assert min(tried) < best < max(tried)
