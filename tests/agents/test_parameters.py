"""Learners' parameters, from the text after the colons to the value that the learner gets."""

from typing import Literal

import pytest

import pipage
from pipage.agents.registry import find_algorithm
from pipage.protocol import specs

SMALL = {"horizon": 200, "sources": 5, "method": "greedy", "engine": "inline"}
MINE = """
import numpy as np
import pipage

class Mine(pipage.Learner):
    def __init__(self, seat, *, rate: float = 0.1):
        super().__init__(seat)
        self.rate = rate

    def act(self, block, views):
        plays = np.zeros((block.length, self.seat.sites), bool)
        plays[:, 0] = self.seat.rng(block).random(block.length) < self.rate
        return pipage.Move(plays)
"""


class Many(pipage.Learner):
    def __init__(
        self,
        seat,
        *,
        rate: float = 0.1,
        hops: int | None = None,
        bare=1,
        eager=False,
        rule: Literal["max", "sum"] = "max",
        long_name: str = "",
    ):
        self.got = rate, hops, bare, eager, rule, long_name

    @classmethod
    def plan(cls, team, horizon, *, hops=7, length: int = 5):
        return hops, length


class Child(Many):
    def __init__(self, seat, *, needed: int, **others):
        super().__init__(seat, **others)


@pytest.mark.parametrize(
    ("spec", "name", "parameters"),
    [
        ("bandit", "bandit", {}),
        ("bandit: rate = 2 :K=3", "bandit", {"rate": "2", "K": "3"}),
        (r"C:\lr=0.1\mine.py:Mine:rate=0.3", r"C:\lr=0.1\mine.py:Mine", {"rate": "0.3"}),
        ("/a:b=c/mine.py:Mine", "/a:b=c/mine.py:Mine", {}),
    ],
)
def test_a_name_may_hold_colons_and_equals_signs(spec, name, parameters):
    assert specs.split(spec) == (name, parameters)


def test_values_take_the_declared_type_and_reach_the_methods_that_declare_them():
    given = find_algorithm(f"{__name__}:Many:RATE=1:hops=2:bare=0.5:eager=Yes:rule=sum:long-name=07:length=9")
    assert [(type(value), value) for value in given(None).got] == [
        (type(value), value) for value in (1.0, 2, 0.5, True, "sum", "07")
    ]
    assert given.plan(None, 1) == (2, 9)
    assert find_algorithm(Many).plan(None, 1) == (None, 5)
    assert find_algorithm(f"{__name__}:Child:needed=1:rate=3")(None).got[0] == 3


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("bandit:rte=1", r"no parameter 'rte': it takes rate=\.\.\., start=\.\.\., L=\.\.\., K="),
        ("random:rate=1", "takes no parameters"),
        ("bandit:rate=-1", "rate must be a number of at least 0"),
        ("bandit:rate", "written as name=value"),
        ("bandit:L=5:K=6", "K ≤ L"),
        (f"{__name__}:Many:hops=1.5", "hops must be a whole number"),
        (f"{__name__}:Many:rate=nan", "rate must be a number"),
        (f"{__name__}:Many:rule=min", "one of max, sum"),
        (f"{__name__}:Child", "no default for needed"),
    ],
)
def test_a_wrong_parameter_is_bad_input(spec, cause):
    with pytest.raises(pipage.InputError, match=cause):
        pipage.run(algorithm=spec, **SMALL)


def test_the_papers_parameters_default_to_the_papers_and_each_changes_the_run():
    def run(spec):
        return pipage.run(algorithm=spec, **SMALL)

    assert run("PB-SPR:rate=1:start=1:L=62:K=34").digest == run("pb-spr").digest
    assert len({run(f"pb-spr{one}").digest for one in ("", ":rate=0", ":start=0", ":L=50", ":K=9")}) == 5
    assert run("bandit:L=10").summary["parameters"]["K"] == 10
    assert run("full-info:K=20").summary["parameters"] == {"L": 20, "Q": 10, "K": 20}


@pytest.mark.slow
def test_a_sweep_takes_one_learner_with_several_parameters_on_both_engines(cli):
    (cli.folder / "mine.py").write_text(MINE)
    found = []
    for engine in ("inline", "processes"):
        names = "mine.py:Mine:rate=0.1,mine.py:Mine:rate=0.9"
        flags = ("--horizon", 100, "--trials", 1, "--no-report", "--engine", engine, "--out", engine)
        cli("compare", "trap", "--algorithm", names, *flags)
        found.append(
            [(row["algorithm"], row["mean_reward"]) for row in pipage.load(cli.folder / engine).trials]
        )
    assert found[0] == found[1]
    (rare, little), (often, much) = found[0]
    assert (rare, often) == ("mine:Mine:rate=0.1", "mine:Mine:rate=0.9") and much > 3 * little
