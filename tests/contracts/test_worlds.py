"""What every world in the registry must do, and that one can be added with a file and a line."""

import numpy as np
import pytest
from oracles import listed

from pipage.scenarios.problem import build_problem
from pipage.scenarios.registry import SCENARIOS
from pipage.scenarios.scenario_files import resolve

TABLE = np.random.default_rng(0).random((7, 6)).round(1) * (np.arange(42).reshape(7, 6) % 4 > 0)
OWN_INPUT = {
    "table": {"table": TABLE, "agents": 2},
    "detection": {"table": TABLE, "agents": 2, "objective": "detection", "budget": 2},
    "events": {"events": TABLE[:, :2], "sites": TABLE[1:, 2:4], "radius": 0.8, "agents": 3, "batch": 2},
    "function": {"objective": lambda s, round: len(s) ** 0.5 * round, "sites": list("abcde"), "agents": 2},
}
SMALLER = {"sources": 30, "sites_per_agent": 2, "headings": 2}


def built(name, seen=40):
    given = OWN_INPUT.get(name) or {key: x for key, x in SMALLER.items() if key in SCENARIOS[name].settings}
    given = given | ({"agents": 3} if "headings" in given else {})
    world = build_problem(resolve(None if name in OWN_INPUT else name, given | {"horizon": 40})).world
    world.observe(0, world.constraint.random_sets(seen, np.random.default_rng(2)))
    return world


@pytest.fixture(params=[*SCENARIOS, *OWN_INPUT])
def name(request):
    return request.param


def samples(world, count=60):
    rng = np.random.default_rng(1)
    return (
        rng.integers(40, size=count),
        rng.random((count, world.team.sites)) < rng.random((count, 1)) / 2,
        rng,
    )


def test_its_objectives_are_normalised_monotone_and_submodular(name):
    rounds, large, rng = samples(world := built(name))
    small = large & (rng.random(large.shape) < 0.5)
    new = (np.arange(world.team.sites) == rng.integers(world.team.sites, size=(60, 1))) & ~large
    f = lambda sets: world.reveal(0, 40).values(rounds, listed(sets))  # noqa: E731
    assert not f(large & False).any() and f(large).any()
    assert (f(large | new) - f(large) >= -1e-6).all()
    assert (f(small | new) - f(small) >= f(large | new) - f(large) - 1e-6).all()


def test_a_round_is_the_same_however_rounds_are_grouped_and_after_a_restore(name):
    rounds, sets, rng = samples(world := built(name, 0))
    twin, plays = built(name, 0), world.constraint.random_sets(40, rng)
    world.observe(0, plays[:20])
    twin.restore(world.state())
    for one in (world, twin):
        one.observe(20, plays[20:])
    singly = [
        twin.reveal(t, t + 1).values(np.zeros(1, int), listed([s]))[0]
        for t, s in zip(rounds.tolist(), sets, strict=True)
    ]
    together = world.reveal(0, 40)
    assert together.values(rounds, listed(sets)) == pytest.approx(singly)
    if world.may_be_scored_later:
        assert together.values(rounds, listed(sets)).tolist() == singly and not world.adaptive
        assert together.random_values().tolist() == [
            twin.reveal(t, t + 1).random_values()[0] for t in range(40)
        ]


def test_its_gains_and_its_gradients_at_a_set_are_differences_of_values(name):
    rounds, sets, _ = samples(world := built(name), 4)
    objectives, each = world.reveal(0, 40), np.eye(world.team.sites, dtype=bool)
    gradients = objectives.gradients(rounds, sets.astype(float), np.ones_like(sets))
    gains = objectives.gains(rounds, listed(sets), np.ones(4, int), np.array([3, 3, 3, 1]))
    assert not gains[3, 1:].any()
    one_round, given = world.reveal(int(rounds[0]), int(rounds[0]) + 1), np.flatnonzero(sets[0]).tolist()
    assert one_round.gains_over(given, slice(1, 4)) == pytest.approx(gains[0], abs=1e-6)
    gains[3] = objectives.gains(rounds[3:], listed(sets[3:]), np.ones(1, int), np.array([3]))
    for t, chosen, gradient, gain in zip(rounds, sets, gradients, gains, strict=True):
        above, below = (
            objectives.values(np.full(len(each), t), listed(s)) for s in (chosen | each, chosen & ~each)
        )
        assert gradient == pytest.approx(above - below, abs=1e-5)
        assert gain == pytest.approx(((above - below) * ~chosen)[1:4], abs=1e-5)


def test_its_hindsight_is_the_mean_of_its_rounds_within_the_stated_slack(name):
    _, sets, _ = samples(world := built(name), 5)
    if not (hindsight := world.hindsight()):
        pytest.skip("it has no best fixed set")
    average = hindsight.average
    estimates = [average.value(average.cover(np.flatnonzero(s).tolist())) for s in sets]
    assert world.mean_values(sets) == pytest.approx(estimates, abs=hindsight.slack + 1e-9)
