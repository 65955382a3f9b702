"""The crowd world, checked against counting people one by one."""

from itertools import combinations, product

import numpy as np
import pytest
from oracles import listed

import pipage
from pipage.coordinator.metrics.layout import layout
from pipage.protocol.errors import InputError
from pipage.report.maps import site_map
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

SMALL = {"agents": 3, "headings": 3, "horizon": 12}
TRACKS = [
    {"frame": t, "id": person, "x": 500 + 0.4 * (t - 2 * person), "y": 90 + 0.3 * person}
    for person in range(6)
    for t in range(2 * person, 2 * person + 10)
]
"""Six people walk east, one after another, in 20 frames."""


def crowd(**given):
    return build_problem(resolve("crowd", given)).world


def people(world, round_):
    return world.scene(range(round_ + 1)).targets


def share_seen(world, round_, sets):
    distances = np.linalg.norm(people(world, round_)[:, None] - world.ground_set.positions, axis=2)
    return ((distances <= world.reach) & np.asarray(sets)[:, None]).any(axis=2).mean(axis=1)


def full_sets(budget):
    own = [np.isin(range(3), picks) for picks in combinations(range(3), budget)]
    return np.array([np.concatenate(parts) for parts in product(own, repeat=3)])


@pytest.fixture(params=[{}, {"tracks": TRACKS}], ids=["invented", "real"])
def source(request):
    return request.param


@pytest.mark.parametrize("budget", [1, 2])
def test_values_gains_gradients_and_random_play_agree_with_a_count(source, budget):
    world = crowd(**SMALL | {"horizon": 300}, **source, budget=budget)
    sets, point = np.array(list(product([False, True], repeat=9))), np.linspace(0.1, 0.9, 9)
    objectives = world.reveal(245, 257)  # these span two batches
    for t in (0, 11):
        rounds, shares = np.full(512, t), share_seen(world, 245 + t, sets)
        assert 0 < shares.mean() < 1 and (objectives.values(rounds, listed(sets)) == shares).all()
        rises = np.transpose([share_seen(world, 245 + t, sets | site) - shares for site in np.eye(9) > 0])
        gains = objectives.gains(rounds, listed(sets), np.full(512, 3), np.full(512, 3))
        assert gains == pytest.approx(rises[:, 3:6])
        chances = np.where(sets, point, 1 - point).prod(axis=1)
        gradient = objectives.gradients(rounds[:1], point[None], np.ones((1, 9), bool))[0]
        assert gradient == pytest.approx(chances @ rises / (1 - point))
        random = share_seen(world, 245 + t, full_sets(budget)).mean()
        assert objectives.random_values()[t] == pytest.approx(random)


def test_solve_finds_the_best_of_all_sets(source):
    world = crowd(**SMALL, **source)
    means = np.mean([share_seen(world, t, full_sets(1)) for t in range(12)], axis=0)
    assert pipage.solve("crowd", **SMALL, **source).value == pytest.approx(means.max())


def test_the_mean_objective_is_exact_and_small_over_a_long_horizon():
    world, sets = crowd(**SMALL | {"horizon": 5000}), full_sets(1)[::9]
    average = world.hindsight().average
    values = [average.value(average.cover(np.flatnonzero(chosen).tolist())) for chosen in sets]
    assert values == pytest.approx(world.mean_values(sets)) and len(average.weights) < 200


def test_invented_people_walk_within_the_square_and_follow_from_the_seed_alone():
    world = crowd()
    walks = np.array([people(world, t) for t in range(100)])
    strides = np.linalg.norm(np.diff(walks, axis=0), axis=2)
    assert walks.shape == (100, 120, 2) and walks.min() >= 0 and walks.max() <= 60
    assert strides.max() <= 1.5 and np.median(strides, axis=0).min() >= 1
    assert (people(crowd(horizon=5000, layout_seed=4), 99) == walks[99]).all()
    other = crowd(seed=1, layout_seed=0)
    assert (other.places() == world.places()).all() and (people(other, 99) != walks[99]).all()


def test_the_square_and_the_crowd_grow_with_the_team():
    world = crowd(agents=120)
    assert (world.square, len(people(world, 0)), len(people(crowd(targets=7), 0))) == (120, 480, 7)


def test_tracks_set_the_horizon_and_the_scale_and_repeat():
    world = crowd(tracks=TRACKS)
    larger = crowd(tracks=[row | {"x": row["x"] * 100, "y": row["y"] * 100} for row in TRACKS], horizon=50)
    assert world.horizon == 20 and people(larger, 43) == pytest.approx(100 * people(world, 3))
    assert (larger.reach, larger.radio_range) == pytest.approx((100 * world.reach, 100 * world.radio_range))
    assert (world.places() >= [500, 90]).all() and (world.places() <= [503.6, 91.8]).all()


@pytest.mark.parametrize("name", ["region", "targets"])
def test_settings_of_invented_people_are_refused_with_tracks(name):
    with pytest.raises(InputError, match=f"--{name} does not go with --tracks"):
        crowd(tracks=TRACKS, **{name: 5})


def test_lost_and_late_messages_cost_reward():
    quick = {"agents": 12, "horizon": 60, "engine": "inline", "method": "none"}
    ideal, late, silent = (
        pipage.run("crowd", **quick, **fault).mean_reward for fault in ({}, {"delay": 5}, {"loss": 1})
    )
    assert ideal > max(late, silent) + 0.03


@pytest.mark.parametrize("algorithm", ["dsa", "ma-osma"])
def test_both_engines_give_one_digest(algorithm):
    given = SMALL | {"algorithm": algorithm, "method": "none", "agents_per_process": 3}
    assert pipage.run("crowd", **given).digest == pipage.run("crowd", **given, engine="inline").digest


def test_the_map_shows_each_camera_and_its_heading():
    world = crowd(**SMALL)
    axes = site_map(layout(world), [], ["2-0°"]).figure.axes[0]
    (cameras,) = (line for line in axes.lines if line.get_marker() == "s")
    assert cameras.get_xydata() == pytest.approx(world.places())
    heading = world.places()[1] + [[0, 0], [0, 7]]
    assert axes.collections[0].get_segments()[0] == pytest.approx(heading)
