"""`--find range`: against made-up responses, and on a crowded channel beside ideal links."""

import numpy as np
import pytest
from test_searches import SEEDS, answered

import pipage
from pipage.launcher.sweeps.best_range import find_range, range_ladder
from pipage.report.search_answers import range_sentences
from pipage.scenarios.network.radio import Stands

RANGES = [5, 7, 10, 14, 20, 28, 40, 56]
SMALL = {"agents": 12, "horizon": 40, "method": "none", "find": "range", "jobs": 1}


def searched(harm, *noise):
    search = find_range("geometric", RANGES, SEEDS, 1)
    rows, _ = answered(search, lambda changes: harm(float(changes["topology"].partition("=")[2])), *noise)
    return rows, range_sentences(rows, [], str)[0]


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (
            lambda reach: abs(reach - 14),
            "A range of 14 earns the most, 5.8 a round: it surely beats the shortest",
        ),
        (lambda reach: -reach, "A range of 56, the longest, earns the most"),
        (lambda reach: max(0, 20 - reach), "is not surely above the longest (56)"),
    ],
)
def test_with_no_noise_it_names_the_shortest_of_the_best(harm, words):
    rows, sentence = searched(harm)
    assert words in sentence and [row["range"] for row in rows if row["best"]] == [min(RANGES, key=harm)]


def test_where_no_range_is_better_the_luckiest_is_seldom_said_to_beat_an_end():
    rng = np.random.default_rng(0)
    assert np.mean(["surely beats" in searched(lambda reach: 0, 0.1, rng)[1] for _ in range(300)]) < 0.05


def test_the_ladder_runs_from_the_nearest_neighbour_to_the_farthest():
    line = Stands(np.column_stack([np.arange(0, 130, 2.0), np.zeros(65)]))
    ladder = range_ladder([line], 0)
    assert (ladder[0], ladder[-1], len(ladder)) == (2, 130, 8) and range_ladder([line], 9)[0] == 9


@pytest.mark.slow
def test_a_middle_range_wins_on_a_crowded_channel_and_not_on_ideal_links(tmp_path):
    def beaten(**link):
        sweep = pipage.stress("crowd", **SMALL | {"agents": 20, "trials": 6, "jobs": 2}, **link)
        return [row["fresh"] and row["high"] < 0 for row in (sweep.ranges[0], sweep.ranges[-1])]

    assert beaten(channel="csma", bandwidth=25, out=tmp_path) == [True, True] and beaten() == [True, False]
    assert "The best radio range" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_consensus_is_tried_only_on_ranges_that_connect_the_team():
    sweep = pipage.stress("stationary", **SMALL | {"agents": 5, "horizon": 8, "trials": 1, "sources": 2})
    assert sweep.status == "complete" and len(sweep.ranges) > 1
    assert min(row["edges"] for row in sweep.trials) >= 4 and max(row["edges"] for row in sweep.trials) == 10


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"topology": "ring"}, "needs --topology geometric"),
        ({"topology": "geometric:range=9"}, "chooses the range itself"),
        ({"algorithm": "random"}, "random sends no messages"),
        ({"agents": 2}, "nothing to choose"),
    ],
)
def test_a_search_with_no_range_to_choose_is_refused(given, words):
    with pytest.raises(pipage.InputError, match=words):
        pipage.stress("crowd", **SMALL | given)
