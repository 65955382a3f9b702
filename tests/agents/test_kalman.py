"""The Kalman filter against the textbook's matrices, and the robust scale against its definition."""

import numpy as np
import pytest
from scipy.stats import norm

from pipage.agents.maths.kalman import Kalman, Model, Walk
from pipage.agents.maths.scale import RobustScale, RobustScore, difference

MODELS = Model(Walk(0.3, 1e-6), Walk(5.0, 1e-3)), Model(Walk(0.1, 1e-2), Walk(9.0, 2e-3))


def textbook(walk, observations, sites, full):
    """The mean, the covariance, and each observation's innovation with its variance."""
    x, p = np.zeros(sites + 1), np.diag([walk.site.prior] * sites + [walk.level.prior])
    q, innovations = np.diag([walk.site.drift] * sites + [walk.level.drift]), []
    for rounds, h, y, r in observations:
        p = p + rounds * q
        s = h @ p @ h + r
        gain = p @ h / s
        innovations.append((y - h @ x, s))
        x, p = x + gain * (y - h @ x), (np.eye(sites + 1) - np.outer(gain, h)) @ p
        p = p if full else np.diag(np.diag(p))
    return x, p, innovations


@pytest.mark.parametrize("full", [True, False])
def test_it_is_the_textbook_filter(full):
    rng, sites, unit = np.random.default_rng(0), 5, np.eye(6)
    kalman, seen, noises = Kalman(2, sites, MODELS, full), [], []
    for _ in range(60):
        (i, j), y, rounds = rng.choice(sites, 2, replace=False), rng.normal(), int(rng.integers(1, 5))
        kalman.predict(rounds)
        noises.append(kalman.noise)
        if rng.random() < 0.5:
            kalman.observe_value(1, i, y, rounds)
            seen.append((rounds, unit[i] + unit[-1], y, 1 / rounds))
        else:
            kalman.observe_differences([(1, i, j)], [y])
            seen.append((rounds, unit[i] - unit[j], y, 1))
    passed = np.cumsum([rounds for rounds, *_ in seen])
    discounts = np.exp((passed - passed[-1]) / 2000)
    for model, walk in enumerate(MODELS):
        x, p, innovations = textbook(walk, seen, sites, full)
        np.testing.assert_allclose(kalman.means[model, 1], x, atol=1e-10)
        np.testing.assert_allclose(kalman.covariance[model, 1], p if full else np.diag(p), atol=1e-10)
        errors, spreads = np.transpose(innovations)
        densities = norm.logpdf(errors, scale=np.sqrt(spreads * noises)) + np.log(2 * np.pi) / 2
        assert kalman.likelihoods[model] == pytest.approx(discounts @ densities)
        if model == kalman.best:
            expected = [np.sqrt((h - unit[2]) @ p @ (h - unit[2]) * kalman.noise) for h in unit[:-1]]
            np.testing.assert_allclose(kalman.deviations(np.array([1]), np.array([2]))[0], expected)
    assert not kalman.means[:, 0].any()


@pytest.mark.parametrize(("step", "model"), [(0.0, 0), (0.05, 1)])
def test_it_trusts_the_model_that_made_the_data_and_finds_the_noise(step, model):
    rng, values, kalman = np.random.default_rng(1), np.zeros(4), Kalman(1, 4, MODELS, full=True)
    for site in rng.integers(4, size=1500):
        values += rng.normal(0, step, 4)
        kalman.predict(1)
        kalman.observe_value(0, site, values[site] + rng.normal(0, 0.5))
    assert kalman.best == model
    assert kalman.noise == pytest.approx(0.25, rel=0.2)


@pytest.mark.parametrize("kind", [RobustScale, RobustScore])
@pytest.mark.parametrize("scale", [1e-200, 1e200, 1e307])
def test_the_unit_of_the_values_does_not_matter(kind, scale):
    values, plain, scaled = np.random.default_rng(0).uniform(-9, 9, (100, 3)), kind(), kind()
    for some in values:
        np.testing.assert_allclose(scaled.update(some * scale), plain.update(some), atol=1e-9)


@pytest.mark.parametrize("kind", [RobustScale, RobustScore])
@pytest.mark.parametrize("outlier", [-1e300, 1e9])
def test_outliers_come_out_small_and_leave_the_rest_alone(kind, outlier):
    values = np.random.default_rng(0).normal(size=300)
    values[[0, 1, 7, 200]] = outlier
    robust = kind()
    scores = np.concatenate([robust.update(values[n : n + 1]) for n in range(300)])
    assert np.abs(scores).max() <= 2
    assert np.corrcoef(scores[50:200], values[50:200])[0, 1] > 0.95


def test_rare_values_keep_their_sizes_across_zeros():
    scale = RobustScale()
    scale.update(np.full(20, 8.0))
    assert not scale.update(np.zeros(5000)).any()
    assert scale.update(np.array([2.0, -4.0])).tolist() == [0.25, -0.5]


def test_a_long_run_keeps_more_of_the_tail():
    scale = RobustScale()
    scale.update(np.ones(1000))
    early = scale.scaled(np.array([8.0]))
    scale.update(np.ones(100_000))
    assert (early[0] < 2, scale.scaled(np.array([8.0]))[0]) == (True, 8)


def test_rounding_error_is_no_difference():
    assert difference(np.array([0.1 + 0.2, 0.4]), 0.3).tolist() == [0, pytest.approx(0.05)]


def test_a_list_of_differences_is_scaled_as_an_array_is():
    rng, by_array, by_list = np.random.default_rng(0), RobustScale(0.7), RobustScale(0.7)
    for count in rng.integers(6, size=400):
        differences = rng.standard_cauchy(count) * (rng.random(count) < 0.7)
        assert by_list.update_few(differences.tolist()) == by_array.update(differences).tolist()
    np.testing.assert_equal(by_list.state(), by_array.state())
