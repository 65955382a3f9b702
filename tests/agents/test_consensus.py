"""Windowed consensus against the paper's per-step rules, and Lemmas 1, 2 and 4."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import gather_spied, lock_step, networks, seeds, started, team_settings, teams, topologies

from pipage.agents.exchange.windowed_sum_max import WindowedSumMax
from pipage.coordinator.referee import Referee
from pipage.protocol.model.faults import ARRIVES


def blocks_of(problem, schedule, engine, count):
    """Play `count` blocks, and yield each one's result, shared paths and views."""
    referee = Referee(problem.world, schedule, None, lambda: None)
    for number in range(min(count, schedule.blocks)):
        commits, paths, views = gather_spied(engine, number)
        result = referee.judge(schedule.block(number), commits)
        engine.answer(result.answers(1, False))
        yield result, paths, views


def arrivals(problem, schedule, block):
    """(sender, receiver) → for each step, whether the message gets through."""
    table = {}
    for receiver, links in enumerate(problem.network.links):
        blocks = range(block.number, block.number + 1)
        fates = problem.network.faults.fates(
            schedule, blocks, [(link.neighbour, receiver) for link in links], links
        )
        table |= {(link.neighbour, receiver): row == ARRIVES for link, row in zip(links, fates, strict=True)}
    return table


@settings(max_examples=80)
@given(
    teams(agents=7),
    networks,
    st.sampled_from([("full-info", "max"), ("bandit", "max"), ("bandit", "sum"), ("pb-spr", "sum")]),
    seeds,
)
def test_any_window_gives_the_views_of_the_literal_rule(team, network, case, seed):
    run = started(algorithm=case[0], horizon=90, sources=5, seed=seed, **network, **team_settings(team))
    neighbours, delay = [[link.neighbour for link in own] for own in run[0].network.links], network["delay"]
    for result, paths, views in blocks_of(*run, 2):
        if case[1] == "sum" and min(np.diff(path.sum(axis=1)).min() for path in paths) < 1e-9:
            continue  # a zero step ties the sums, and the literal rule may then keep either block
        table = arrivals(*run[:2], result.block)
        expected = lock_step(paths, neighbours, case[1], lambda j, i, k, table=table: table[j, i][k], delay)
        np.testing.assert_allclose(views, expected, atol=1e-11)


@given(teams(agents=4), topologies, st.sampled_from([0, 0.5]), st.integers(0, 3), seeds)
def test_views_that_outlive_a_block_follow_the_literal_rule_too(team, topology, loss, delay, seed):
    network = {"topology": topology, "loss": loss, "delay": delay}
    run = started(algorithm="feasible", horizon=64, sources=5, seed=seed, **network, **team_settings(team))
    played = list(blocks_of(*run, 10))
    tables = [arrivals(*run[:2], result.block) for result, _, _ in played]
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
    for result, _, views in blocks_of(*run, 3):
        above_delta = np.array(views)
        sums = np.add.reduceat(above_delta, team.offsets[:-1], axis=2)
        assert above_delta.min() >= 0 and above_delta.max() <= schedule.alpha + 1e-9
        assert (sums <= schedule.alpha * np.array(team.budgets) + 1e-9).all()
        assert result.scores.feasible.all()
        truth = np.hstack([view[:, team.span(i)] for i, view in enumerate(views)])
        errors = np.linalg.norm(above_delta - truth, axis=2)
        if algorithm == "pb-spr":
            assert errors.mean(axis=1).max() <= 2 * schedule.alpha * team.sites**2 * diameter / schedule.steps
            at_delta = np.add.reduceat((above_delta == 0).astype(int), team.offsets[:-1], axis=2)
            assert (at_delta >= np.subtract(team.sizes, team.budgets)).all()
        else:
            assert errors.max() <= schedule.alpha * sum(team.budgets) * diameter / schedule.steps + 1e-9


def share_of_lemma_4(problem, schedule, views):
    """The largest error in a view of one agent's block, as a share of the bound on it.

    Lemma 4's 2 α N² d / K is wider than the whole polytope on a large team, so no view could break it. This
    bound is sharper: by Lemma 3 a block of n sites moves 2 α n² / K a step, and a view of it is at most as
    many steps old as its owner is hops away. Summed over the blocks, it implies the lemma's.
    """
    team, shares = problem.world.team, []
    for i, distances in nx.shortest_path_length(nx.Graph(problem.network.edges)):
        for j in set(distances) - {i}:
            error = np.abs(views[i] - views[j])[:, team.span(j)].sum(axis=1).mean()
            shares.append(error / (2 * schedule.alpha * team.sizes[j] ** 2 * distances[j] / schedule.steps))
    return max(shares)


def test_lemma_4_holds_on_a_large_team_and_broken_merges_break_it(monkeypatch):
    def first_block():
        given = {"topology": "ring", "agents": 16, "table": np.ones((1, 64)), "horizon": 1000}
        run = started(algorithm="pb-spr:L=1000:K=1000", **given)
        return *run[:2], gather_spied(run[2], 0)[2]

    problem, schedule, views = first_block()
    assert 0 < share_of_lemma_4(problem, schedule, views) <= 1

    # Algorithm 2's merge keeps each entry's largest value, though PB-SPR moves mass between entries.
    largest = [np.maximum.accumulate(view) for view in views]
    for i, view in enumerate(views):
        largest[i][:, problem.world.team.span(i)] = view[:, problem.world.team.span(i)]
    monkeypatch.setattr(WindowedSumMax, "_news", lambda self, sent, _, links: [(b"", b"")] * len(links))
    never_passed_on = first_block()[2]
    assert share_of_lemma_4(problem, schedule, never_passed_on) > 1
    assert share_of_lemma_4(problem, schedule, largest) > 1


def test_j_is_the_papers_formula():
    run = started(agents=6, sites_per_agent=[2, 3, 4, 2, 5, 3], horizon=500, sources=5)
    team, ((result, _, views),) = run[0].world.team, blocks_of(*run, 1)
    gaps = [np.linalg.norm((mine[-1] - views[j][-1])[team.span(j)]) for j in range(6) for mine in views]
    assert result.consensus_error == pytest.approx(sum(gaps) / (5 * team.sites))
    assert result.consensus_error > 0


def test_in_lock_step_a_neighbour_may_list_its_rows():
    def views(listed):
        given = {"algorithm": "pb-spr:L=6:K=6", "table": np.ones((1, 4)), "agents": 2, "horizon": 12}
        crew = started(window=1, **given)[2].crew
        crew.begin()
        exchange = crew.carrier.rules[0].spread(crew.block, np.zeros((6, 2)))
        next(exchange)
        with pytest.raises(StopIteration) as finished:
            for step in range(1, 7):
                exchange.send([(listed, np.full(4, step << 30, "<i8").tobytes())])
        return finished.value.value.tolist()

    assert views(np.arange(4, dtype="<i4").tobytes()) == views(None) != np.zeros((7, 4)).tolist()
