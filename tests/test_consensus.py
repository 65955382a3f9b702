"""Windowed consensus against the paper's per-step rules, and Lemmas 1, 2 and 4."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import gather_spied, lock_step, seeds, started, team_settings, teams

from pipage.coordinator.referee import Referee
from pipage.protocol.messages import Feedback

topologies = st.sampled_from(["ring", "grid", "path", "star", "complete", "random"])


def blocks_of(problem, schedule, engine, count):
    """Play `count` blocks, and yield each one's verdict, shared paths and views."""
    referee = Referee(problem.world, schedule, None, lambda: None)
    for number in range(min(count, schedule.blocks)):
        commits, paths, views = gather_spied(engine, number)
        verdict = referee.judge(schedule.block(number), commits)
        engine.answer([Feedback(1, number, verdict.rewards, own, False) for own in verdict.answers])
        yield verdict, paths, views


def arrivals(problem, schedule, block):
    """(sender, receiver) → for each step, whether the message gets through."""
    table = {}
    for receiver, links in enumerate(problem.network.links):
        drops = problem.network.faults.drops(schedule, block, receiver, list(links)) if links else {}
        for n, link in enumerate(links):
            table[link.neighbour, receiver] = ~sum(
                (d[n] for d in drops.values()), np.zeros(schedule.steps, bool)
            )
    return table


@settings(max_examples=80)
@given(
    teams(agents=7),
    topologies,
    st.sampled_from([("full-info", "max"), ("bandit", "max"), ("bandit", "sum"), ("pb-spr", "sum")]),
    st.sampled_from([1, 2, 3, 7, None]),
    st.sampled_from([0, 0, 0.4, 1]),
    st.sampled_from([0, 0, 1, 3, 40]),
    st.sampled_from(["none", "none", "burst:length=3", "one-way+partition:from=0.05:to=0.5"]),
    seeds,
)
def test_any_window_gives_the_views_of_the_literal_rule(
    team, topology, case, window, loss, delay, fault, seed
):
    network = {"topology": topology, "window": window, "loss": loss, "delay": delay, "fault": fault}
    run = started(algorithm=case[0], horizon=90, sources=5, seed=seed, **network, **team_settings(team))
    neighbours = [[link.neighbour for link in links] for links in run[0].network.links]
    for verdict, paths, views in blocks_of(*run, 2):
        if case[1] == "sum" and min(np.diff(path.sum(axis=1)).min() for path in paths) < 1e-9:
            continue  # a zero step ties the sums, and the literal rule may then keep either block
        table = arrivals(*run[:2], verdict.block)
        expected = lock_step(paths, neighbours, case[1], lambda j, i, k, table=table: table[j, i][k], delay)
        np.testing.assert_allclose(views, expected, atol=1e-11)


@given(teams(agents=6), topologies, st.sampled_from([0, 0.5]), st.integers(0, 3), seeds)
def test_views_that_outlive_a_block_follow_the_literal_rule_too(team, topology, loss, delay, seed):
    network = {"topology": topology, "loss": loss, "delay": delay}
    run = started(algorithm="feasible", horizon=64, sources=5, seed=seed, **network, **team_settings(team))
    played = list(blocks_of(*run, 10))
    tables = [arrivals(*run[:2], verdict.block) for verdict, _, _ in played]
    neighbours = [[link.neighbour for link in links] for links in run[0].network.links]
    # Adding the block's number makes the newest weights those of largest sum.
    paths = [
        np.vstack([shared[i] + 2 * (q + 1) for q, (_, shared, _) in enumerate(played)])
        for i in range(team.agents)
    ]
    expected = lock_step(paths, neighbours, "sum", lambda j, i, q: tables[q][j, i][0], delay)
    for q, (_, _, views) in enumerate(played):
        np.testing.assert_allclose([view[1] for view in views], [e[q + 1] % 2 for e in expected], atol=1e-11)


@given(teams(agents=6), topologies, st.sampled_from(["full-info", "bandit", "pb-spr"]), seeds)
def test_the_consensus_lemmas(team, topology, algorithm, seed):
    run = started(
        algorithm=algorithm, topology=topology, horizon=800, sources=5, seed=seed, **team_settings(team)
    )
    schedule, diameter = run[1], run[0].network.diameter
    for verdict, _, views in blocks_of(*run, 3):
        above_delta = np.array(views)
        sums = np.add.reduceat(above_delta, team.offsets[:-1], axis=2)
        assert above_delta.min() >= 0 and above_delta.max() <= schedule.alpha + 1e-9
        assert (sums <= schedule.alpha * np.array(team.budgets) + 1e-9).all()
        assert verdict.feasible.all()
        truth = np.hstack([view[:, team.span(i)] for i, view in enumerate(views)])
        errors = np.linalg.norm(above_delta - truth, axis=2)
        if algorithm == "pb-spr":
            assert errors.mean(axis=1).max() <= 2 * schedule.alpha * team.sites**2 * diameter / schedule.steps
            at_delta = np.add.reduceat((above_delta == 0).astype(int), team.offsets[:-1], axis=2)
            assert (at_delta >= np.subtract(team.sizes, team.budgets)).all()
        else:
            assert errors.max() <= schedule.alpha * sum(team.budgets) * diameter / schedule.steps + 1e-9


def test_j_is_the_papers_formula():
    run = started(agents=6, sites_per_agent=[2, 3, 4, 2, 5, 3], horizon=500, sources=5)
    team, ((verdict, _, views),) = run[0].world.team, blocks_of(*run, 1)
    gaps = [np.linalg.norm((mine[-1] - views[j][-1])[team.span(j)]) for j in range(6) for mine in views]
    assert verdict.consensus_error == pytest.approx(sum(gaps) / (5 * team.sites))
    assert verdict.consensus_error > 0
