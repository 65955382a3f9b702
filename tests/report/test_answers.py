"""What a sweep says, on made-up trials whose truth is known."""

import itertools

import numpy as np
import pytest

from pipage.protocol.axes import AXES
from pipage.report.canvas import house_style
from pipage.report.differences import any_difference, differences
from pipage.report.reward_charts import front
from pipage.report.search_sections import limits_section
from pipage.report.selection import Findings, Trial, Trials
from pipage.report.sweep_answers import sweep_answer

PLAIN = dict.fromkeys(AXES, 0) | {"algorithm": "mine", "topology": "ring", "random_reward": 0.4, "bytes": 100}


def made(rows, noise=1e-4, seeds=4, rng=None):
    """Each row is a combination with its true reward. The seeds differ by far more than the combinations."""
    rng = rng or np.random.default_rng(1)
    luck = rng.normal(0, 0.05, seeds)
    luck -= luck.mean()
    return Trials(
        Trial(PLAIN | row | {"seed": seed, "mean_reward": reward, "random_reward": 0.4 + luck[seed]}, None)
        for row in rows
        for seed, reward in enumerate(row.get("true", 0.5) + luck + rng.normal(0, noise, seeds))
    )


def graphs(**worths):
    return [{"topology": name, "true": true, "bytes": sent} for name, (true, sent) in worths.items()]


def said(trials, kind="stress"):
    return sweep_answer(Findings(kind, trials))


def null_sweeps(topologies, losses, seeds, count):
    rng = np.random.default_rng(0)
    rows = [
        {"topology": str(n), "loss": m / 10} for n, m in itertools.product(range(topologies), range(losses))
    ]
    return (made(rows, 0.01, seeds, rng) for _ in range(count))


def names_a_winner(trials):
    answer = said(trials)
    return any(word in answer for word in ("the most", " less", "keeps", "costs", "gains"))


def test_with_no_true_difference_at_most_one_sweep_in_twenty_finds_one():
    assert np.mean([any_difference(trials) for trials in null_sweeps(4, 1, 3, 1500)]) <= 0.05


def test_the_answer_claims_nothing_where_the_table_is_undecided():
    undecided = [trials for trials in null_sweeps(3, 2, 5, 80) if not any_difference(trials)]
    assert len(undecided) > 70 and not any(map(names_a_winner, undecided))
    assert names_a_winner(made(graphs(ring=(0.5, 1), grid=(0.51, 1))))


def test_differences_are_from_the_first_combination():
    rows = differences(made(graphs(ring=(0.5, 1), grid=(0.51, 1), star=(0.49, 1), tree=(0.5, 1))))
    assert [row["verdict"] for row in rows] == ["undecided", "better", "worse", "undecided"]
    assert [row["difference"] for row in rows] == pytest.approx([0, 0.01, -0.01, 0], abs=3e-4)


def test_the_cheaper_graph_is_given_as_a_share_of_what_the_best_adds():
    rows = graphs(geometric=(0.82, 6), ring=(0.6, 2), complete=(0.9, 100))
    assert said(made(rows, 1e-6)).startswith("The complete graph earns the most, 0.9 a round: 0.08 more")
    assert said(made(rows, 1e-6)).endswith(
        "The geometric graph keeps 84% of what the complete graph adds to random play, with 6% of the bytes."
    )
    silent = [row | {"loss": 1, "true": 0.5} for row in rows]
    found = Findings("stress", made(rows, 1e-6), made(silent, 1e-6))
    assert "keeps 80% of what the complete graph adds, with 6%" in sweep_answer(found)


@pytest.mark.parametrize(
    ("noise", "seeds", "remedy"),
    [(0.01, 4, "over 1,000 trials of each"), (0, 4, "the same on every seed"), (0.01, 1, "one seed")],
)
def test_an_undecided_sweep_says_what_would_settle_it(noise, seeds, remedy):
    answer = said(made(graphs(ring=(0.5, 2000), complete=(0.5, 9000)), noise, seeds))
    assert answer.startswith("On reward it is undecided between the ring graph and the complete graph")
    assert remedy in answer and answer.endswith("sends 2 kB, where the complete graph sends 9 kB.")


def test_a_tie_at_the_top_still_rules_out_the_rest():
    rows = [{"algorithm": name, "true": true} for name, true in (("a", 0.7), ("b", 0.7), ("random", 0.4))]
    answer = said(made(rows), "compare")
    assert answer.startswith("The top place is undecided between a and b") and "random earns less" in answer
    assert "about 10 trials of each would settle it" in said(made(graphs(a=(0.5, 1), b=(0.505, 1)), 0.01))


def test_conditions_are_told_by_what_they_cost():
    answer = said(made([{"loss": loss, "true": true} for loss, true in ((0, 0.7), (0.5, 0.7), (0.9, 0.6))]))
    assert answer.startswith("Against “loss 0”, “loss 0.9” costs 0.1 a round (95% interval 0.")
    assert answer.endswith("“loss 0.5” can't be told from it.")


def test_the_interval_of_an_amount_stops_at_zero():
    trials = Trials(
        Trial({"seed": n, "consensus_error": j, "regret": j}, None) for n, j in enumerate((0, 0.1, 9))
    )
    assert trials.estimate("consensus_error").low == 0 > trials.estimate("regret").low


def test_the_pareto_front_is_what_nothing_dominates():
    for drawn in np.random.default_rng(0).integers(0, 5, (50, 8, 2)).tolist():
        points = list(dict.fromkeys(map(tuple, drawn)))
        beaten = [any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in points) for p in points]
        assert sorted(front(points)) == [n for n, out in enumerate(beaten) if not out]


@pytest.mark.parametrize(
    ("costs", "sentence"),
    [
        ([(9, 1), (1, 2)], "The weakest link is 0–hub, whose loss costs 9 a round."),
        ([(9, 2), (8, 2), (1, 1)], "is 0–hub, whose loss costs 9 a round (1–hub may be as weak)."),
        ([(9, 2), (8, 2)], "No link stands out as the weakest"),
        ([(9, 10), (8, 1)], "No link stands out as the weakest"),
        ([(9, 2)] * 4, "No link stands out as the weakest"),
        (
            [(1, 2), (0, 2)],
            "The weakest link is undecided, as none surely does harm (the likeliest costs under 3",
        ),
        ([(0, 0), (-1, 0)], "Losing any one link does no harm."),
    ],
)
def test_a_link_is_named_only_if_it_stands_out(costs, sentence):
    rows = [
        {"a": str(n), "b": "hub", "difference": -cost, "low": -cost - reach, "high": reach - cost, "seeds": 5}
        for n, (cost, reach) in enumerate(costs)
    ]
    assert sentence in sweep_answer(Findings("stress", made([{}]), weakest=rows))


def test_a_limit_of_no_delay_at_all_is_drawn():
    played = made([{"delay": delay, "true": 0.6 - delay / 50} for delay in (0, 1, 2, 4, 9)])
    limit = PLAIN | {"setting": "delay", "limit": 0, "low": 0, "high": 2, "worth": 0.2, "reason": None}
    found = Findings("stress", played.where(delay=0), Trials(played[4:]), limits=[limit])
    with house_style():
        [section] = limits_section(found, 0.05)
    assert {0, 1, 2, 5} <= set(section.charts[0].figure.axes[0].get_xticks())
