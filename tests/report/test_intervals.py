"""Paired intervals, against SciPy's and by simulation."""

import math

import numpy as np
import pytest
from scipy import stats

from pipage.report.intervals import paired, seeds_to_settle


def by_seed(values):
    return dict(enumerate(values))


def test_a_paired_interval_is_students_on_the_shared_seeds_widened_for_the_comparisons():
    values, base = np.random.default_rng(0).normal(size=(2, 6))
    expected = stats.ttest_rel(values, base).confidence_interval(1 - 0.05 / 3)
    found = paired(by_seed(values) | {90: 1e6}, {91: 0.0} | by_seed(base), comparisons=3)
    assert found == pytest.approx(((values - base).mean(), *expected))


@pytest.mark.parametrize(
    ("values", "base", "verdict", "known"),
    [
        ([2], [1], "undecided", False),
        ([2, 3], [1, 2], "undecided", False),
        ([2, 3, 4], [1, 2, 3], "better", True),
        ([1, 2, 3], [2, 3, 4], "worse", True),
        ([1, 2], [1, 2], "undecided", True),
        ([0.1 + 0.2] * 5, [0.3] * 5, "undecided", True),
        ([], [], "undecided", False),
    ],
)
def test_gaps_with_no_spread(values, base, verdict, known):
    found = paired(by_seed(values), by_seed(base))
    assert (found.verdict, not math.isnan(found.low)) == (verdict, known)


def test_the_seeds_that_would_settle_it_do_so_four_times_in_five():
    zeros = by_seed(np.zeros(1000))
    count = seeds_to_settle(by_seed([-0.5, 0.5, 1.5]), zeros, comparisons=2)
    samples = np.random.default_rng(0).normal(0.5, 1, (500, count))
    decided = [paired(by_seed(sample), zeros, 2).verdict == "better" for sample in samples]
    assert np.mean(decided) == pytest.approx(0.8, abs=0.05)
    assert [seeds_to_settle(by_seed(gaps), zeros) for gaps in ([1], [0, 0], [-1, 1.001])] == [None] * 3
