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
