"""Values, exact gradients and random play, against enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    detection,
    facility,
    full_budget_sets,
    listed,
    multilinear_gradient,
    seeds,
    sparse_benefits,
    subsets,
    teams,
)
from scipy import stats
from scipy.sparse import csr_array
from scipy.spatial import KDTree

import pipage
from pipage.scenarios.objectives import geometry, nearest
from pipage.scenarios.objectives.benefit_table import BenefitTable
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve
from pipage.scenarios.world import GroundSet
from pipage.scenarios.worlds.events import Replay


def world_of(scenario=None, **given):
    return build_problem(resolve(scenario, given)).world


def harvest(world, round_):
    """The objective of one round, written out from its sources."""
    sources = world.draw(round_, round_ + 1)[:, 0].T.astype(float) * world.unit
    distances = np.linalg.norm(sources[:, None] - world.ground_set.positions, axis=2)
    return facility(1 - distances / 200**0.5, 1 / len(sources))


@given(teams(agents=3, sites=2) | teams(agents=1, sites=6), st.booleans(), seeds)
def test_table_values_gradients_and_random_play(team, detecting, seed):
    rng = np.random.default_rng(seed)
    benefits, weights, bounds = sparse_benefits(rng, 6, team.sites), rng.random(6) * 5, np.array([0, 1, 6])
    table = BenefitTable(csr_array(benefits), weights, detecting)
    rounds = Replay(GroundSet(team, ()), 2, 0, table, bounds).reveal(0, 2)
    sets, point = subsets(team.sites), rng.random(team.sites).round(1)
    for t, rows in enumerate((slice(0, 1), slice(1, 6))):
        f = (detection if detecting else facility)(benefits[rows], weights[rows])
        assert rounds.values(np.full(len(sets), t), listed(sets)) == pytest.approx([f(s) for s in sets])
        assert rounds.gradients(np.array([t]), point[None], None)[0] == pytest.approx(
            multilinear_gradient(f, point)
        )
        assert rounds.random_values()[t] == pytest.approx(np.mean([f(s) for s in full_budget_sets(team)]))


@pytest.mark.parametrize(("horizon", "error"), [(15, 1e-6), (50, 2e-4)])
def test_harvesting_values_gradients_and_random_play(horizon, error):
    world, rng = (
        world_of(agents=2, sites_per_agent=[2, 4], budget=[1, 2], horizon=horizon),
        np.random.default_rng(0),
    )
    rounds, sets, points = world.reveal(10, 13), subsets(6), rng.random((4, 6))
    fs, when = [harvest(world, t) for t in range(10, 13)], rng.integers(3, size=len(sets))
    assert rounds.values(when, listed(sets)) == pytest.approx(
        [fs[t](s) for t, s in zip(when, sets, strict=True)], abs=1e-6
    )
    gradients = rounds.gradients(np.array([2, 0, 2, 1]), points, np.ones((4, 6), bool))
    for t, point, gradient in zip((2, 0, 2, 1), points, gradients, strict=True):
        assert gradient == pytest.approx(multilinear_gradient(fs[t], point), abs=1e-6)
    exact = [np.mean([f(s) for s in full_budget_sets(world.team)]) for f in fs]
    assert rounds.random_values() == pytest.approx(exact, abs=error)


@pytest.mark.parametrize("ranking_pays", [0, 10**9], ids=["by rank", "by member"])
def test_harvesting_values_of_a_large_team(ranking_pays, monkeypatch):
    monkeypatch.setattr(nearest, "_RANKING_PAYS", ranking_pays)
    monkeypatch.setattr(nearest, "_CACHE", 1 << 11)  # so that sets and sources both come in several pieces
    world, rng = world_of(agents=50, sources=300), np.random.default_rng(0)
    sets = rng.random((200, 200)) < np.linspace(0, 1, 200)[:, None] ** 3
    when = rng.integers(2, size=len(sets))
    fs = [harvest(world, t) for t in (5, 6)]
    expected = [fs[t](s) for t, s in zip(when, sets, strict=True)]
    assert world.reveal(5, 7).values(when, listed(sets)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("scenario", ["harvesting", "switching", "adaptive"])
@pytest.mark.parametrize("sources", [3, 40])
def test_the_map_of_demand_has_five_sources_from_each_of_many_rounds(scenario, sources):
    world = world_of(scenario, sources=sources, horizon=500)
    rounds = np.linspace(0, 0 if world.adaptive else 499, 200).astype(int).tolist()
    draws = [np.roll(world.draw(t, t + 1)[:, 0], -5 * n, axis=1)[:, :5] for n, t in enumerate(rounds)]
    np.testing.assert_array_equal(world.demand(), np.hstack(draws).T.astype(float) * world.unit)


def test_a_set_has_the_same_value_whichever_sets_are_asked_with_it():
    world, rng = world_of(agents=8, sources=50), np.random.default_rng(0)
    sets, when = rng.random((40, 32)) < 0.1, rng.integers(9, size=40)
    values = world.reveal(0, 9).values
    full = values(np.r_[when, 0:9], listed(np.vstack([sets, np.ones((9, 32), bool)])))
    assert values(when, listed(sets)).tolist() == full[:40].tolist()


def test_sources_are_independent_gaussians_whatever_the_batching():
    world = world_of("stationary", spread=0.5, orbit=1, horizon=100)
    places = world.draw(0, 40)
    np.testing.assert_array_equal(places[:, 17:23], world.draw(17, 23))
    x, y = places.reshape(2, -1) * world.unit
    assert stats.kstest(x, "norm", (6, 0.5)).pvalue > 0.001
    assert stats.kstest(y, "norm", (5, 0.5)).pvalue > 0.001
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.02


def test_the_mean_circles_or_jumps():
    assert world_of(horizon=100).motion.means(0, 100)[::25] == pytest.approx(
        np.array([[7.5, 5], [5, 7.5], [2.5, 5], [5, 2.5]])
    )
    steps = np.linalg.norm(np.diff(world_of("switching", horizon=100).motion.means(0, 100), axis=0), axis=1)
    assert np.flatnonzero(steps).tolist() == [19, 39, 59, 79]
    assert steps[steps > 0].min() > 3.5


def test_the_adaptive_adversary_flees_earlier_plays_and_never_sees_the_current_one():
    means = []
    for site in (0, 3):
        world, plays = world_of("adaptive", horizon=200), np.zeros((2, 16), bool)
        plays[:, site] = True
        world.observe(0, plays)
        means.append(world.motion.means(0, 2))
        assert np.linalg.norm(means[-1][1] - world.ground_set.positions[site]) > 4.5
    np.testing.assert_array_equal(means[0][0], means[1][0])


def test_the_trap_has_its_local_optimum():
    late = world_of("trap", horizon=100).reveal(10, 11)
    ad, bd, ac, bc = late.values(
        np.zeros(4, int), listed([[1, 0, 0, 1], [0, 1, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0]])
    )
    assert (ad, bd, ac, bc) == pytest.approx((1.1, 1.05, 1.05, 2))


@pytest.mark.parametrize("few_pairs", [0, 10**9])
def test_great_circle_benefits_match_the_haversine_formula_across_the_antimeridian(few_pairs, monkeypatch):
    monkeypatch.setattr(geometry, "_FEW_PAIRS", few_pairs)
    rng = np.random.default_rng(0)
    events, sites = (rng.uniform((175, 50), (185, 55), (n, 2)) for n in (300, 20))
    events[:, 0] = (events[:, 0] + 180) % 360 - 180
    (lon, lat), (lon0, lat0) = np.radians(events).T[:, :, None], np.radians(sites).T
    half = np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2
    reach = 2 * 6371.0088 * np.arcsin(np.sqrt(half)) / 150
    expected = {
        "linear": np.maximum(1 - reach, 0),
        "step": reach <= 1,
        "gaussian": np.exp(-((3 * reach) ** 2) / 2) * (reach <= 1),
    }
    for falloff, benefits in expected.items():
        np.testing.assert_allclose(
            geometry.benefits_within(events, sites, True, 150, falloff).toarray(), benefits, atol=1e-9
        )


def test_too_many_pairs_in_reach_are_refused_before_they_are_built():
    with pytest.raises(pipage.InputError, match="smaller --radius"):
        geometry.benefits_within(np.zeros((200_000, 2)), np.zeros((1000, 2)), False, 1.0, "linear")


def test_events_are_played_in_time_order_singly_in_batches_or_in_windows(tmp_path):
    events = tmp_path / "events.csv"
    events.write_text(
        "time,x,y,w\n2024-01-02 01:00,5,0,4\n2024-01-01 01:00,0,0,1\n"
        "2024-01-01 02:00,99,0,7\n2024-01-01 01:00,1,0,2\n"
    )

    def rewards(**more):
        world = world_of(events=events, sites=np.zeros((1, 2)), radius=10, weight="w", **more)
        return world.reveal(0, 4).values(np.arange(4), listed(np.ones((4, 1))))

    assert rewards() == pytest.approx([1, 1.8, 2, 1])
    assert rewards(batch=2) == pytest.approx([2.8, 2, 2.8, 2])
    assert rewards(period="1d") == pytest.approx([2.8, 2, 2.8, 2])
    assert rewards(objective="coverage") == pytest.approx([1, 2, 4, 1])


def test_a_table_draws_scenarios_by_their_probabilities(tmp_path):
    (table := tmp_path / "table.csv").write_text("scenario,site,benefit,probability\nu,a,1,0.9\nv,b,5,0.1\n")
    assert world_of(table=table, horizon=20_000).shares == pytest.approx([0.9, 0.1], abs=0.01)
    assert pipage.solve(table=table).value == pytest.approx(0.9)


def test_sampled_gradients_of_a_python_function_are_unbiased():
    benefits, point = np.random.default_rng(0).random((3, 4)), np.array([0.2, 0.7, 0.5, 0.0])
    f = facility(benefits)
    world = world_of(objective=lambda sites: f(np.isin(list("abcd"), list(sites))), sites=list("abcd"))
    samples = world.reveal(0, 1).gradients(
        np.zeros(3000, int), np.tile(point, (3000, 1)), np.ones((3000, 4), bool)
    )
    assert samples.mean(axis=0) == pytest.approx(multilinear_gradient(f, point), abs=0.05)


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (lambda s: len(s) + 1, "not normalised"),
        (lambda s: len(s) ** 2, "not submodular"),
        (lambda s: len(s) * (6 - len(s)), "not monotone"),
        (lambda s: -len(s), "finite and ≥ 0"),
        (lambda s, t: 1 / 0, "ZeroDivisionError"),
        (lambda: 0, r"must take \(sites\)"),
    ],
)
def test_a_python_function_is_spot_checked(function, complaint):
    with pytest.raises(pipage.InputError, match=complaint):
        pipage.solve(objective=function, sites=list("abcdef"), budget=3)


@pytest.mark.parametrize("layout", ["uniform", "clusters"])
def test_the_lattice_ranks_sites_as_a_kd_tree_does(layout):
    world = world_of(agents=40, layout=layout, sources=2000, spread=4)
    places = world.draw(0, 1)[:, 0]
    expected = KDTree(world.sites).query(places.T, nearest.RANKS)[1].T
    assert nearest.NearestFirst(world.sites, nearest.SIDE).nearest(places).tolist() == expected.tolist()


@given(st.integers(1, 20), st.booleans(), st.sampled_from([np.float32, np.float64]), seeds)
def test_dense_and_sparse_gains_agree_to_the_last_bit(rows, detecting, precision, seed):
    rng = np.random.default_rng(seed)
    benefits = csr_array(sparse_benefits(rng, rows + 2, 9).astype(precision))
    table, sets = BenefitTable(benefits, rng.random(rows + 2), detecting), listed(rng.random((5, 9)) < 0.3)
    firsts, played = rng.integers(9, size=5), np.arange(1, rows + 1)
    counts = rng.integers(1, 10 - firsts)
    sparse = table.gains(played, 0 * played, 0 * firsts, sets, firsts, counts)
    assert table.dense_gains(slice(1, rows + 1), sets, firsts, counts).tolist() == sparse.tolist()


def test_gains_are_worked_out_on_the_rows_that_the_sites_reach_and_no_others(monkeypatch):
    agents, valued = 200, []
    benefits = np.eye(agents) + np.eye(agents, k=1) / 2  # site n reaches rows n - 1 and n
    table, served = BenefitTable(csr_array(benefits), np.ones(agents)), BenefitTable.served
    monkeypatch.setattr(BenefitTable, "served", lambda *given: valued.append(len(given[1])) or served(*given))
    every, before = np.arange(agents), listed(np.eye(agents, k=-1))
    gains = table.gains(every, 0 * every, 0 * every, before, every, 0 * every + 1)
    assert gains.ravel().tolist() == [1] * agents and sum(valued) == 2 * agents - 1
