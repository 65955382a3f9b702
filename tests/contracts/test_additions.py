"""The additions that additions.md shows, made to a copy of the source and run."""

import os
import re
import shutil

import pytest

import pipage


@pytest.mark.slow
def test_a_learner_a_world_and_an_exchange_rule_are_each_a_file_and_a_line(root, cli):
    copy = cli.folder / "copy" / "pipage"
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "tests", "docs", "runs", "site", "build"))
    page = (root / "tests/contracts/additions.md").read_text(encoding="utf-8")
    additions = re.findall(r'^```py title="(.*?)"\n(.*?)^```', page, re.M | re.S)
    assert [(copy / name).exists() and text.count("\n") for name, text in additions] == [False, 1] * 3
    for name, text in additions:
        if (file := copy / name).exists():
            text = file.read_text(encoding="utf-8").replace("\n    {\n", "\n    {\n" + text, 1)
        file.write_text(text, encoding="utf-8")

    words = re.search(r"^\$ pipage (run grazing .*)", page, re.M)[1].split()
    within = {"env": os.environ | {"PYTHONPATH": str(copy.parent)}}
    cli(*words, "--horizon", 200, "--out", "run", **within)
    run = pipage.load(cli.folder / "run")
    assert (run.status, run.best.value, run.regret, run.gap_closed) == ("complete", None, None, None)
    assert 0 < run.mean_reward < run.random_reward < 2 and run.messages > run.dropped > 0
    cli("compare", "grazing", "--algorithm", "restless,random", "--horizon", 30, "--trials", 2, **within)
    assert "no best fixed set" in cli("solve", "grazing", status=2, **within).stderr
