"""The two worlds against their definitions, and a function's random reward against enumeration."""

import itertools
import math

import numpy as np
import pytest
from oracles import facility, full_budget_sets, listed, multilinear_gradient

import pipage
from pipage.scenarios.objectives import dense_table
from pipage.scenarios.objectives.discs import Discs
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve
from pipage.scenarios.worlds.function import representative_sets


def world_of(name, **given):
    return build_problem(resolve(name, given)).world


def test_cameras_see_the_area_that_a_fine_sample_finds():
    world, rng = world_of("cameras", agents=15), np.random.default_rng(0)
    assert (world.square, world.team.sizes) == (50, (8,) * 15)
    centres = world.ground_set.positions
    assert centres[world.ground_set.ids.index("3-E")] == pytest.approx(world.places()[2] + [7, 0])
    points, sets = rng.uniform(0, 50, (40_000, 1, 2)), world.constraint.random_sets(3, rng)
    seen = [(np.linalg.norm(points - centres[chosen], axis=2) <= 7).any(axis=1).mean() for chosen in sets]
    assert world.reveal(0, 1).values(np.zeros(3, int), listed(sets)) == pytest.approx(seen, abs=0.012)


@pytest.mark.parametrize("radius", [0.2, 3.0])
def test_discs_and_dense_tables_have_the_gradient_that_enumeration_gives(radius):
    rng = np.random.default_rng(0)
    discs, point = (
        Discs(rng.uniform(-0.1, 1.1, (6, 2)), radius, 1.0, 20),
        np.array([0, 1, 0.3, 0.5, 0.9, 0.2]),
    )
    cells = (np.indices((20, 20)).reshape(2, -1, 1).T + 0.5).swapaxes(0, 1) / 20
    covers = np.linalg.norm(cells - discs.centres, axis=2) <= radius
    assert (discs.cells().toarray() == covers).all()
    found = discs.gradients(point[None], np.ones((1, 6), bool))[0]
    assert found == pytest.approx(multilinear_gradient(facility(covers, 1 / 400), point))
    tables = rng.random((2, 6, 4)).round(1)
    found = dense_table.gradients(tables, np.array([1]), point[None])[0]
    assert found == pytest.approx(multilinear_gradient(facility(tables[1].T), point))


@pytest.mark.parametrize(("radius", "across"), [(0.07, 100), (0.3, 23), (3.0, 7)])
@pytest.mark.parametrize("density", [0.02, 0.6])
@pytest.mark.parametrize("at_once", [1, 1000, 1 << 19])
def test_discs_have_the_values_and_gains_that_counting_cells_gives(
    radius, across, density, at_once, monkeypatch
):
    monkeypatch.setattr("pipage.scenarios.objectives.discs._AT_ONCE", at_once)
    rng = np.random.default_rng(0)
    discs = Discs(rng.uniform(-0.2, 1.2, (40, 2)), radius, 1.0, across)
    cells = (np.indices((across, across)).reshape(2, -1).T + 0.5) / across
    covers = np.linalg.norm(cells - discs.centres[:, None], axis=2) <= radius
    sets, asked = rng.random((25, 40)) < density, rng.integers(40, size=(25, 2))
    seen = sets @ covers
    assert discs.values(listed(sets)) == pytest.approx(seen.mean(axis=1))
    assert discs.gains(listed(sets), asked) == pytest.approx((covers[asked] & ~seen[:, None]).mean(axis=2))


def test_robots_make_their_moves_and_targets_wander_or_flee():
    world = world_of("tracking", agents=4, targets=10, horizon=120)
    plays = world.constraint.random_sets(120, np.random.default_rng(0))
    world.observe(0, plays)
    scenes = [world.scene(range(t, t + 1)) for t in range(120)]
    assert np.linalg.norm(scenes[0].places, axis=1).max() < 20 * math.sqrt(4 / 20)
    for t, (now, then) in enumerate(itertools.pairwise(scenes)):
        speeds = [
            int(move.lstrip("1234-").lstrip("NESW")) for move in world.ground_set.named(plays[t].nonzero()[0])
        ]
        assert 50 * np.linalg.norm(then.places - now.places, axis=1) == pytest.approx(speeds)
        nearest = np.linalg.norm(now.targets[:, None] - then.places, axis=2).min(axis=1)
        assert world.value(plays[t], t) == pytest.approx((1 / (1 + nearest)).sum())
        pace = 50 * np.linalg.norm(then.targets - now.targets, axis=1)
        assert (pace[0] == pytest.approx(15)) == (nearest[0] < 20) and (np.abs(pace[1:] - 7.5) <= 2.5).all()
    courses = np.diff([scene.targets[1] for scene in scenes], axis=0)
    assert np.flatnonzero(np.abs(np.diff(courses, axis=0)).sum(axis=1) > 1e-9).tolist() == [48, 98]


def test_local_greedy_sees_a_quarter_more_than_random_cameras():
    run = pipage.run("cameras", agents=30, topology="complete", horizon=30, method="none", engine="inline")
    assert run.mean_reward > 1.25 * run.random_reward


@pytest.mark.parametrize(
    ("scenario", "given", "reason"),
    [
        ("tracking", {"budget": 2}, "one move a round"),
        ("cameras", {"radius": 1e-3}, "too small"),
        ("cameras", {"targets": 3}, "--targets does not go with the cameras scenario"),
        (
            "cameras",
            {"algorithm": "pb-spr", "topology": "geometric:range=3"},
            "pb-spr needs a connected graph",
        ),
    ],
)
def test_what_cannot_be_played_is_refused_with_the_reason(scenario, given, reason):
    with pytest.raises(pipage.InputError, match=reason):
        pipage.run(scenario, engine="inline", **given)


@pytest.mark.parametrize("count", [10, 60, 400])
def test_representative_sets_are_plays_that_use_all_sites_alike(count):
    team = pipage.Team(("a", "b", "c"), (5, 4, 5), (2, 9, 1))
    sets, every = representative_sets(team, count, np.random.default_rng(0)), full_budget_sets(team)
    assert len(sets) == min(count, 50) and {s.tobytes() for s in sets} <= {s.tobytes() for s in every}
    assert sets.mean(axis=0) == pytest.approx(every.mean(axis=0))


@pytest.mark.parametrize("timed", [False, True])
def test_a_functions_gap_closed_is_its_tables_within_a_hundredth_even_in_a_short_run(timed):
    benefits = np.random.default_rng(0).pareto(2, (5, 36))
    f = facility(benefits)

    def worth(sites, round=0):
        return f(np.isin(np.arange(36), list(map(int, sites))))

    given = {"agents": 3, "horizon": 10, "algorithm": "random", "method": "greedy", "engine": "inline"}
    run = pipage.run(
        objective=worth if timed else lambda s: worth(s), sites=list(range(36)), **given | {"budget": 2}
    )
    world = world_of(None, table=benefits, agents=3, budget=2)
    exact = world.table.random_values(np.arange(5), world.team).sum()
    assert abs(run.random_reward - exact) < 0.01 * (run.best.value - exact)


def test_the_links_of_tracking_go_by_its_own_rounds_of_20_ms():
    given = {"agents": 4, "horizon": 30, "topology": "complete", "engine": "inline"}
    by_latency, by_delay = (
        pipage.run("tracking", **given, **link) for link in ({"latency": 110}, {"delay": 5})
    )
    assert by_latency.digest == by_delay.digest != pipage.run("tracking", **given, delay=1).digest


@pytest.mark.parametrize("given", [{"method": "greedy"}, {"time_limit": 5}])
def test_a_search_for_a_best_set_that_does_not_exist_is_pointed_out(given):
    (warning,) = pipage.run("tracking", agents=2, horizon=2, engine="inline", **given).summary["warnings"]
    assert "has no effect" in warning and "best fixed set" in warning
