"""The cost model of benchmarks/records/cost-model.md, against closed forms and the counts of real runs."""

import gc
import tracemalloc

import numpy as np
import pytest
from oracles import started

import pipage
from pipage.agents.registry import BUILT_IN
from pipage.coordinator import windows
from pipage.launcher.engines import capacity
from pipage.launcher.planning import plan
from pipage.protocol.wire.messages import Answer
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

SMALL = {"agents": 12, "horizon": 1000, "sources": 2, "method": "greedy", "engine": "inline"}


def problem(**given):
    return build_problem(resolve(None, given))


def test_messages_and_bytes_on_a_ring():
    run = pipage.run(**SMALL)
    steps, blocks = (run.summary["parameters"][name] for name in "KQ")
    assert run.messages == 12 * blocks * 2 * 6
    assert run.bytes == pytest.approx(12 * blocks * 8 * steps * 48, rel=0.05)
    run = pipage.run(algorithm="feasible", **SMALL | {"horizon": 100})
    steps, blocks = (run.summary["parameters"][name] for name in "KQ")
    assert steps == 4 and run.messages == 12 * blocks * 2 * steps
    assert run.bytes / run.messages == pytest.approx(8 * 24 + 21, abs=2)  # a window would save no wave


@pytest.mark.parametrize(
    ("topology", "views"),
    [("ring", 12 * 2 * 2 / 12), ("complete", 12 * 11 / 12), ("star", (11 * 11 + 11) / 12)],
)
def test_the_fan_out_counts_the_largest_layer_that_is_passed_on(topology, views):
    assert problem(agents=12, topology=topology).network.fan_out == pytest.approx(views)


def test_waves_that_would_not_fit_get_a_shorter_window_and_the_same_result(monkeypatch):
    given = SMALL | {"topology": "grid", "loss": 0.2}
    whole = pipage.run(**given)
    monkeypatch.setattr(windows, "_MOST_IN_FLIGHT", 10**6)
    short = pipage.run(**given)
    assert short.digest == whole.digest and short.messages > whole.messages


def test_a_large_dense_team_fits_unless_its_window_is_forced(monkeypatch):
    monkeypatch.setattr(capacity, "_free_memory", lambda: 8 * 10**9)
    given = {"agents": 256, "horizon": 10_000, "topology": "random"}
    for topology in ("ring", "random"):
        team = problem(**given | {"topology": topology})
        assert (windows.choose_window(team, plan(team)) == 464) == (topology == "ring")
    with pytest.raises(pipage.InputError, match="a smaller --window"):
        plan(problem(**given, window=464))


@pytest.mark.parametrize("algorithm", BUILT_IN)
@pytest.mark.parametrize(("sites", "budget", "horizon"), [(400, 100, 300), (1500, 2, 1000)])
@pytest.mark.slow
def test_the_model_covers_what_each_learner_really_allocates(algorithm, sites, budget, horizon):
    given = {"algorithm": algorithm, "agents": 1, "sites_per_agent": sites, "budget": budget}
    tracemalloc.start()
    try:
        run, schedule, engine = started(**SMALL | given | {"horizon": horizon})
        del engine.crew
        gc.collect()
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        engine.start(0, (b"",))
        engine.gather(0)
        values = np.ones(engine.crew.players[0].answer_size)
        engine.answer([Answer(1, 0, np.ones(schedule.block_length), values, False)])
        peak = tracemalloc.get_traced_memory()[1] - before
    finally:
        tracemalloc.stop()
    modelled = capacity.memory_needed(run, schedule, BUILT_IN[algorithm], local=True)
    assert peak - 6e6 < modelled < 8 * peak  # fixed scratch space doesn't count


def test_a_users_learner_may_state_its_memory():
    class Hungry(pipage.Learner):
        @classmethod
        def memory(cls, seat):
            return 10**15

    with pytest.raises(pipage.InputError, match="GB of memory"):
        pipage.run(algorithm=Hungry, **SMALL)
