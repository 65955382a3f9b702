"""Saved live teams: format 1 keeps what it had learnt, and later formats go on exactly."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

from pipage import LiveTeam
from pipage.protocol.storage import read_sealed

HERE = Path(__file__).parents[1]
SAVED = {
    "format-1/team.bin": (500, {"north": ["b"], "south": ["e"]}),
    "format-1-live/mid-block.bin": (803, {"a": ["a4", "a5"], "b": ["b3", "b4", "b5"]}),
    "format-1-live/asked.bin": (1205, {"a": ["a3", "a4"], "b": ["b4", "b5"]}),
    "format-2/team.bin": (300, {"north": ["b", "c"], "south": ["e"]}),
}
"""Each file's rounds and recommendation, as the release that saved it gave them."""


def play(team, paying, rounds):
    """The share of the picks that were paying sites, round by round."""
    rng, shares = np.random.default_rng(0), []
    for _ in range(rounds):
        sites = [site for own in team.ask().values() for site in own]
        team.tell((earned := len(paying.intersection(sites))) + rng.normal(0, 0.1))
        shares.append(earned / len(paying))
    return shares


@pytest.mark.parametrize("name", SAVED)
def test_it_keeps_its_recommendation_and_plays_it(name):
    team, (rounds, recommendation) = LiveTeam.load(HERE / name), SAVED[name]
    assert (team.rounds, team.recommendation) == (rounds, recommendation)
    assert np.mean(play(team, {site for own in recommendation.values() for site in own}, 100)) > 0.93
    assert (team.rounds, team.recommendation) == (rounds + 100, recommendation)


@pytest.mark.parametrize(
    ("name", "paying"),
    [("format-1/team.bin", {"c", "d"}), ("format-1-live/asked.bin", {"a0", "a1", "b0", "b1"})],
)
@pytest.mark.slow
def test_it_goes_on_learning(name, paying):
    assert np.mean(play(LiveTeam.load(HERE / name), paying, 1800)[-200:]) > 0.85


def test_an_open_question_stays_the_same_through_another_save(tmp_path):
    LiveTeam.load(HERE / "format-1-live/asked.bin").save(tmp_path / "team.bin")
    assert read_sealed(tmp_path / "team.bin")["format"] == 3
    asking, telling = (LiveTeam.load(tmp_path / "team.bin") for _ in range(2))
    assert asking.ask() == {"a": ["a3", "a5"], "b": ["b4", "b5"]}
    for team in (asking, telling):
        team.tell(18)
    assert (asking.rounds, asking.ask()) == (1206, telling.ask())


@pytest.mark.parametrize("name", SAVED)
def test_saved_again_it_goes_on_exactly(name, tmp_path):
    team, paying = LiveTeam.load(HERE / name), {"a", "e", "a2", "b3"}
    play(team, paying, 30)
    team.save(tmp_path / "team.bin")
    assert play(LiveTeam.load(tmp_path / "team.bin"), paying, 100) == play(team, paying, 100)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (None, "07cbe6697f17a13c"),
        ("format-1/team.bin", "4bcffeded13218eb"),
        ("format-1-live/mid-block.bin", "840fd5c3fcc3613a"),
        ("format-1-live/asked.bin", "9b8c6a92ea18385b"),
        ("format-2/team.bin", "f7d3ba5ea2c56bfb"),
        ("format-2-live/mid-block.bin", "1ad19de55b485c94"),
    ],
)
def test_it_plays_and_recommends_just_as_release_0_2_0_did(name, expected):
    sites = {"n": list("abcd"), "s": list("efg"), "w": ["h"]}
    team = LiveTeam.load(HERE / name) if name else LiveTeam(sites, budget={"n": 2, "w": 3}, seed=3)
    rng, digest = np.random.default_rng(1), hashlib.sha256()
    for _ in range(200 if name else 300):
        asked = team.ask()
        digest.update(repr((asked, team.recommendation, team.rounds)).encode())
        team.tell(sum(ord(site[-1]) % 3 for own in asked.values() for site in own) + rng.normal(0, 0.5))
    assert digest.hexdigest()[:16] == expected
