"""What every learner in the registry must do. A new one is tested as soon as it is listed."""

import collections

import numpy as np
import pins
import pytest
from oracles import started

import pipage
from pipage.agents.registry import BUILT_IN
from pipage.coordinator.referee import Referee

UNEVEN = {"sites_per_agent": [3, 1, 5], "budget": [1, 2, 2], "sources": 4, "method": "greedy", "horizon": 150}
RIVALS = ("osg", "bsg", "anaconda", "ma-osma")
"""They are as published, so nothing is promised of them under outliers."""
every_learner = pytest.mark.parametrize("algorithm", BUILT_IN)


def inline(**given):
    return pipage.run(**UNEVEN | {"engine": "inline"} | given)


@pytest.mark.parametrize(
    "algorithm",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name not in ("pb-spr", "feasible")))
        for name in BUILT_IN
    ],
)
def test_both_engines_give_one_run_under_faults_and_seeds_differ(algorithm):
    given = {"algorithm": algorithm, "loss": 0.2, "delay": 1, "fault": "silence", "topology": "path"}
    here, apart = inline(**given), inline(**given, engine="processes")
    assert here.summary == apart.summary | {"engine": "inline"}
    assert here.digest != inline(**given, seed=1).digest
    assert here.infeasible_plays == 0 or algorithm == "responsive"


@every_learner
@pytest.mark.parametrize(
    "given", [{"horizon": 1}, {"horizon": 2}, {"sites_per_agent": 4, "budget": [1]}, {"budget": 9}]
)
def test_edge_cases_play_exactly_the_horizon(algorithm, given):
    run = inline(algorithm=algorithm, **{"horizon": 30} | given)
    assert run.status == "complete"
    assert sum(block["rounds"] for block in run.blocks) == run.horizon
    assert (run.gap_closed is None) == (given.get("budget") == 9)


@every_learner
def test_a_team_restored_from_its_declared_state_goes_on_the_same(algorithm):
    problem, schedule, engine = started(algorithm=algorithm, delay=2, **UNEVEN)

    def play(blocks):
        referee, played = Referee(problem.world, schedule, None, lambda: None), []
        referee.played[:] = True
        for number in blocks:
            result = referee.judge(schedule.block(number), engine.gather(number))
            engine.answer(result.answers(1, False))
            played.append((result.plays.tobytes(), result.values.tobytes(), result.preference.tobytes()))
        return played

    half = schedule.blocks // 2
    play(range(half))
    states = engine.crew.states()
    unbroken = play(range(half, schedule.blocks - 1))
    engine.start(half, states)
    assert unbroken and play(range(half, schedule.blocks - 1)) == unbroken


def test_a_saved_key_outlives_its_attributes_name_and_a_wrong_shape_is_refused():
    class Before(pipage.Learner):
        saved_attributes = ("totals",)

    class After(pipage.Learner):
        saved_attributes = {"totals": "sums"}  # noqa: RUF012

    before, after = Before(None), After(None)
    before.totals = [1, 2]
    after.restore(before.state())
    assert after.sums == [1, 2]
    with pytest.raises(ValueError, match=r"saves \['totals'\], not \['other'\]"):
        after.restore({"other": before.state()["totals"]})
    before.totals = collections.deque()
    with pytest.raises(TypeError, match="deque can't be saved"):
        before.state()


def test_a_learner_that_cannot_be_saved_whole_runs_with_a_warning_and_no_checkpoint():
    class Forgetful(pipage.Learner):
        def __init__(self, seat):
            super().__init__(seat)
            self.recent, self.formula = collections.deque(), np.sqrt.__call__

        def act(self, block, views):
            return pipage.Move(np.zeros((block.length, self.seat.sites), bool))

    class Declared(Forgetful):
        saved_attributes = ()

    assert "Forgetful.recent can't be saved" in " ".join(inline(algorithm=Forgetful).summary["warnings"])
    assert "can't be saved" not in " ".join(inline(algorithm=Declared).summary["warnings"])
    for kind in (Forgetful, Declared):
        problem, schedule, engine = started(algorithm=kind, **UNEVEN)
        result = Referee(problem.world, schedule, None, lambda: None).judge(
            schedule.block(0), engine.gather(0)
        )
        engine.answer(result.answers(1, True))
        assert bool(engine.gather(1)[0].states) == (kind is Declared)


def stream(algorithm, scale=1.0, storms=(), horizon=100):
    """Two agents with four sites each, of which the last gets most events. In a storm the first gets them."""
    rng = np.random.default_rng(0)
    sites = np.where(rng.random((horizon, 2)) < 0.8, 3, rng.integers(4, size=(horizon, 2)))
    sites[list(storms)] = 0
    weights = np.where(np.isin(np.arange(horizon), storms), 1e6, 1.0).repeat(2) * scale
    places = (sites + np.array([0, 4])).ravel() * 10.0
    events = {"x": places, "y": 0 * places, "size": weights}
    given = {"events": events, "weight": "size", "batch": 2, "radius": 4, "agents": 2, "horizon": horizon}
    return pipage.run(algorithm=algorithm, sites=np.outer(range(8), [10.0, 0]), engine="inline", **given)


@every_learner
def test_rewards_of_any_scale_are_learnt_from_alike(algorithm):
    plain, tiny, huge = (stream(algorithm, 2.0**power) for power in (0, -700, 700))
    assert tiny.gap_closed == pytest.approx(plain.gap_closed, abs=0.02) == huge.gap_closed
    assert tiny.recommendation == plain.recommendation == huge.recommendation


@pytest.mark.parametrize(
    "algorithm", [name for name in BUILT_IN if name not in (*pins.PAPERS, *RIVALS, "random")]
)
@pytest.mark.slow
def test_a_few_huge_rounds_stop_no_learning_even_if_the_first_is_one(algorithm):
    late = stream(algorithm, storms=(0, 7, 400), horizon=1200).curve[-50:]
    mean = sum(span["reward"] for span in late) / sum(span["rounds"] for span in late)
    assert (mean - 0.5) / (1.7 - 0.5) > 0.75
