"""A table with a column of rounds is played in their order, and a round earns the total over its rows."""

import numpy as np
import pytest
from oracles import listed

import pipage
from pipage.protocol.errors import InputError
from pipage.scenarios.registry import build_world
from pipage.scenarios.scenario_files import resolve
from pipage.scenarios.worlds.scenario import Request

LONG = "site,target,round\nA,t,{2}\nA,t,{0}\nB,u,{1}\nA,u,{0}\nB,u,{0}\nB,v,{2}\nB,u,{2}\nB,u,{2}\n"
EARNED = [[2, 1, 2], [0, 1, 1], [1, 2, 3]]
"""By A, by B and by both, in each round."""


@pytest.fixture
def play(tmp_path):
    def earned(text, horizon=3, **given):
        (tmp_path / "t.csv").write_text(text)
        world = build_world(
            Request(resolve(None, {"table": tmp_path / "t.csv", "horizon": horizon, **given}))
        )
        sets = np.tile([[True, False], [False, True], [True, True]], (horizon, 1))
        values = world.reveal(0, horizon).values(np.arange(horizon).repeat(3), listed(sets))
        return values.reshape(-1, 3).tolist(), " ".join(world.notes)

    return earned


@pytest.mark.parametrize(
    "rounds",
    [
        (0, 1, 2),
        (9, 10, 50),
        (-1, 0.5, 1e3),
        ("week 9", "week 10", "week 11"),
        ("2023-12", "2024-01", "2024-10"),
        ("2023-12-31T23:00Z", "2024-01-01", "2024-01-01 09:00"),
        ("31.12.2023", "1.2.2024", "13.2.2024"),
        ("Dec 2023", "Feb 2024", "Apr 2024"),
        ("9:30 AM", "11:00 AM", "1:00 PM"),
    ],
)
def test_rounds_are_sorted(play, rounds):
    earned, notes = play(LONG.format(*rounds))
    assert (earned, "1 gap" in notes) == (EARNED, rounds == (9, 10, 50))


def test_other_labels_keep_their_order(play):
    earned, notes = play(LONG.format("spring", "summer", "winter"))
    assert (earned, "as they first appear" in notes) == ([EARNED[2], *EARNED[:2]], True)


def test_the_horizon_cuts_the_table_short_or_repeats_it(play, tmp_path):
    assert play(LONG.format(1, 2, 3), 2)[0] == EARNED[:2]
    assert play(LONG.format(1, 2, 3), 7)[0] == (EARNED * 3)[:7]
    assert pipage.solve(table=tmp_path / "t.csv").value == pytest.approx(4 / 3)
    assert pipage.solve(table=tmp_path / "t.csv", horizon=1).sites == ["A"]


def test_other_layouts(play):
    assert play("round,target,A,B\n3,t,1,\n2,u,,1\n1,t,1,0\n1,u,1,1\n3,u,,2\n")[0] == EARNED
    impacts = "day,scenario,site,impact\n2,s,A,4\n1,s,B,1\n1,s,-1,9\n2,s,-1,5\n"
    assert play(impacts, 2, table_columns="round=day")[0] == [[0, 8, 8], [1, 0, 1]]
    assert play("round,site,benefit\n2,A,3\n1,B,4\n", 2)[0] == [[0, 4, 4], [3, 0, 3]]
    with pytest.raises(InputError, match=r"line 4.*must name the round"):
        play(LONG.format(1, "", 3))


def test_epinions(real_data):
    best = pipage.solve(
        table=real_data / "epinions_cover.csv", sites=real_data / "epinions_sites.csv", budget=5
    )
    assert best.value == pytest.approx(34.2)
    assert sorted(map(int, best.sites)) == [15, 21, 29, 31, 56, 60, 62, 70, 144, 167]
