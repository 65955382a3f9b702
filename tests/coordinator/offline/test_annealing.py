"""The best set of `cameras`: a search of fixed effort, against enumeration and against the learners."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest
from oracles import full_budget_sets
from scipy.sparse import csc_array

import pipage
from pipage.coordinator.offline.annealing import anneal, refine
from pipage.coordinator.offline.best import best_fixed_set
from pipage.coordinator.offline.search import enumerate_best, greedy
from pipage.protocol.model.team import Team
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve


@pytest.mark.parametrize(("agents", "budget"), [(5, 1), (3, 2)])
def test_it_finds_what_enumeration_finds_where_greedy_does_not(agents, budget):
    shortfalls = []
    for seed in range(3):
        world = build_problem(resolve("cameras", {"agents": agents, "budget": budget, "seed": seed})).world
        average = world.hindsight().average
        start = greedy(average, world.constraint)
        found = anneal(average.columns, world.team, start, np.random.default_rng(seed))
        assert len(set(found)) == agents * budget
        assert world.team.owners[sorted(found)].tolist() == world.team.owners[sorted(start)].tolist()
        best = enumerate_best(average, world.team, 0)[0][0]
        shortfalls.append(
            [average.value(average.cover(best)) - average.value(average.cover(s)) for s in (found, start)]
        )
    of_annealing, of_greedy = np.max(shortfalls, axis=0)
    assert of_annealing < 1e-12 < of_greedy


@pytest.mark.parametrize("seed", range(3))
def test_it_covers_the_most_rows_when_agents_differ_and_one_reaches_none(seed):
    rng, team = np.random.default_rng(seed), Team(tuple("abcd"), (5, 2, 4, 3), (2, 1, 3, 1))
    covers = (rng.random((150, team.sites)) < 0.2) & (team.owners != 1)
    found = anneal(csc_array(covers * 1.0), team, [0, 1, 5, 7, 8, 9, 11], rng)
    assert team.owners[sorted(set(found))].tolist() == [0, 0, 1, 2, 2, 2, 3]
    assert covers[:, found].any(axis=1).sum() == max(
        (covers @ sites).sum() for sites in full_budget_sets(team)
    )


@pytest.mark.parametrize(("agents", "exact"), [(8, True), (40, False)])
def test_the_answer_is_the_same_however_fast_the_clock_runs(agents, exact, monkeypatch):
    idle = pipage.solve("cameras", agents=agents, seed=1)
    monkeypatch.setattr(time, "monotonic", itertools.count(step=1000.0).__next__)
    assert pipage.solve("cameras", agents=agents, seed=1) == idle and idle.exact == exact


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_best_learner_ends_below_it(seed):
    run = pipage.run("cameras", seed=seed, horizon=60, topology="complete", engine="inline")
    last = run.curve[-1]["reward"] / run.curve[-1]["rounds"]
    assert pipage.solve("cameras", seed=seed, method="greedy").value < last < run.best.value


def test_refining_ends_no_worse_than_the_best_start():
    world = build_problem(resolve("cameras", {"agents": 12})).world
    average, rng = world.hindsight().average, np.random.default_rng(0)
    good = sorted(anneal(average.columns, world.team, greedy(average, world.constraint), rng))
    starts = np.array(world.team.offsets[:-1]) + rng.integers(8, size=(6, 12))
    starts[3] = good
    found = refine(average.columns, world.team, rng, starts)
    assert average.cover(found).sum() >= average.cover(good).sum()


@pytest.mark.parametrize("seed", range(2))
def test_it_proves_the_value_that_branch_and_cut_proves(seed):
    world = build_problem(resolve("cameras", {"agents": 12, "seed": seed})).world
    hindsight = world.hindsight()
    quick = best_fixed_set(world, "auto", 0, hindsight)
    plain = best_fixed_set(world, "auto", 200, replace(hindsight, annealing_seed=None))
    assert quick.exact and plain.exact
    assert len({hindsight.average.cover(list(best.sites)).sum() for best in (quick, plain)}) == 1
