"""How many rounds `feasible` puts in a block, by default and with the parameter `L`."""

import numpy as np
import pytest

import pipage
from pipage.agents.registry import Algorithm, find_algorithm
from pipage.protocol.model.schedule import bandit_probes

TABLE = np.arange(1, 91).reshape(10, 9) ** 3 % 17 / 16


def team(agents):
    return pipage.Team(("",) * agents, (4,) * agents, (1,) * agents)


def plan(agents, horizon, algorithm):
    found = find_algorithm(algorithm)
    assert isinstance(found, Algorithm)
    return found.plan(team(agents), horizon)


def shape(agents, horizon, algorithm="feasible"):
    schedule = plan(agents, horizon, algorithm)
    return schedule.block_length, schedule.steps


@pytest.mark.parametrize("agents", [2, 7, 10])
def test_a_small_team_has_short_blocks_only_in_a_short_run(agents):
    lengths = [shape(agents, horizon)[0] for horizon in (1, 30, 300, 2000, 10_000, 20_000, 10**6)]
    assert lengths == sorted(lengths) and lengths[3] <= 3 and lengths[-1] == 100  # the cube root


@pytest.mark.parametrize(
    ("agents", "horizon", "expected"), [(11, 2000, (10, 5)), (40, 2000, (40, 20)), (60, 300, (7, 7))]
)
def test_a_large_team_keeps_long_blocks_in_a_short_run(agents, horizon, expected):
    assert shape(agents, horizon) == expected == shape(agents, horizon, f"feasible:L={expected[0]}")


def test_l_takes_no_steps_from_a_large_team_and_a_long_block_adds_some():
    assert shape(40, 2000, "feasible:L=3") == (3, 20)
    assert [shape(256, 2000, f"feasible:L={n}") for n in (3, 100, 400)] == [(3, 25), (100, 50), (400, 128)]


@pytest.mark.parametrize("horizon", [1, 2, 17, 300, 2000])
def test_the_probes_are_the_papers_for_any_l(horizon):
    for length in (*range(1, 130), horizon // 2 + 1, max(1, horizon - 1), horizon, 10**9):
        schedule = plan(4, horizon, f"feasible:L={length}")
        assert schedule.block_length == min(length, horizon)
        probes = sum(schedule.block(number).probes for number in range(schedule.blocks))
        assert probes == bandit_probes(team(4), horizon)


@pytest.mark.parametrize("length", [1, 59, 1000])
def test_a_run_with_any_l_makes_those_probes_and_keeps_the_budgets(length):
    given: dict = {"table": TABLE, "agents": 3, "horizon": 60, "engine": "inline"}
    run = pipage.run(algorithm=f"feasible:L={length}", **given)
    assert (run.status, run.violations, run.infeasible_plays) == ("complete", 0, 0)
    assert run.probes == pipage.run(algorithm="pb-spr", **given).probes


def test_l_repeats_a_run_from_when_the_default_was_8():
    run = pipage.run(table=TABLE, agents=3, algorithm="feasible:L=8", horizon=2000, seed=3, engine="inline")
    assert run.digest[:16] == "dc9dcdf72658c614"


@pytest.mark.parametrize("text", ["0", "-3", "2.5", "many"])
def test_l_is_checked(text):
    with pytest.raises(pipage.InputError, match="algorithm feasible: L must be"):
        find_algorithm(f"feasible:L={text}")
