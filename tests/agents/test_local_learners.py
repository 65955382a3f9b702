"""`local-greedy` and `local-bandit`: their maths, their robustness, and their need of the network."""

import math

import numpy as np
import pytest

import pipage
from pipage.agents.exchange.trickle import News
from pipage.agents.learner import Seat
from pipage.agents.maths.gain_scale import GainScale
from pipage.agents.maths.leaders import Leaders, leading_sites
from pipage.agents.registry import find_algorithm
from pipage.protocol.model.seeds import hashed_uniforms
from pipage.protocol.model.team import Team

both = pytest.mark.parametrize("algorithm", ["local-greedy", "local-bandit"])
NOTHING = np.empty(0)


def alone(algorithm, gains, budget=1, kinds=None):
    """One agent's plays and its learner, for gains (round, site). Sites of one kind replace each other."""
    rounds, sites = gains.shape
    team, found = Team(("a",), (sites,), (budget,)), find_algorithm(algorithm)
    kinds = np.arange(sites) if kinds is None else kinds
    schedule, plays = found.plan(team, rounds), []
    learner = found(Seat(team, schedule, 0, range(1), team.names))
    for number, row in enumerate(gains):
        block = schedule.block(number)
        move = learner.act(block, np.array(News()))
        (held,) = move.plays[0].nonzero()
        assert len(held) == budget
        covered = [(kinds[:, None] == kinds[held[held != site]]).any(axis=1) for site in held]
        values = np.where(covered, 0.0, row)
        if schedule.feedback == "own-gain":
            values = values[np.arange(budget), held]
        learner.learn(block, move, NOTHING, values[None])
        plays.append(move.plays[0])
    return np.array(plays), learner


def events(rounds, best=4):
    """Six sites pay 1 or 0. The best pays in 70% of rounds, and the others in 20%."""
    chances = np.where(np.arange(6) == best, 0.7, 0.2)
    return (np.random.default_rng(best).random((rounds, 6)) < chances).astype(float)


def test_the_scale_is_its_definition():
    rng, scale, peaks = np.random.default_rng(0), GainScale(), []
    for gains in rng.standard_cauchy((900, 3)) * (rng.random((900, 1)) < 0.8):
        expected = gains
        if peak := max(abs(gains)):
            peaks.append(peak)
            recent, n = peaks[-512:], len(peaks)
            high = sorted(recent, reverse=True)[int(min(n / 2, 3 + n / 5, 20))]
            unit = 2 * np.minimum(recent, high).mean()
            expected = gains / unit * min(1, max(3, 0.3 * math.sqrt(n)) * high / peak)
        assert np.allclose(scale.update(gains), expected, rtol=1e-12, atol=0)


def test_agents_that_are_paid_in_different_rounds_are_scaled_as_each_would_be_alone():
    rng, together, apart = np.random.default_rng(0), GainScale((3,)), [GainScale() for _ in range(3)]
    for gains in rng.standard_cauchy((600, 3, 2)) * (rng.random((600, 3, 1)) < [[0.1], [0.9], [0.95]]):
        assert np.array_equal(together.update(gains), list(map(GainScale.update, apart, gains)))


def test_random_numbers_drawn_ahead_are_those_of_their_blocks():
    keys, numbers = np.array([0, 7, 2**64 - 1], np.uint64), np.arange(-1, 4)
    each = [hashed_uniforms(keys, number, (2,)) for number in numbers.tolist()]
    assert np.array_equal(hashed_uniforms(keys, numbers[:, None], (2,)), each)


def test_leaders_are_their_definition():
    rng, picks, rounds = np.random.default_rng(0), np.array([3, 1]), 40
    memories = ((1, 0), (0.98, 1), (0.9, 1), (0.5, 2.5), (0.7, 0), (0, 0))
    gains = rng.random((rounds, 2, 5))
    gains[:, 0] += 2 * np.eye(5)[np.arange(rounds) // 8]  # runs, for a short memory to follow
    gains[:, 1, 2] += 2
    leaders, named = Leaders(2, 5), []

    def weights(memory, now):
        return [math.prod(min(memory, 1 - 2 / (40 + u)) for u in range(t + 1, now)) for t in range(now)]

    def mean(memory, now):
        return np.average(gains[:now], axis=0, weights=weights(memory, now)) if now else np.zeros((2, 5))

    for now in range(rounds):
        forecasts = np.array([mean(memory, now) + anchor * mean(1, now) for memory, anchor in memories])
        assert np.allclose(leaders.forecasts(), forecasts)
        named.append([[max([picks[s], 0, 2, 4], key=own[s].item) for s in (0, 1)] for own in forecasts])
        assert leading_sites(leaders.forecasts(), picks, np.zeros(5, bool)).tolist() == named[-1]
        leaders.update(gains[now], np.array(named[-1]), np.ones((2, 5), bool))
    scores = np.zeros((6, 2))
    for memory, slot in np.ndindex(scores.shape):
        beyond = [g[slot, n[memory][slot]] - g[slot, n[0][slot]] for g, n in zip(gains, named, strict=True)]
        terms = np.multiply(weights(1, rounds), beyond)
        assert leaders.records[memory, slot] == pytest.approx(terms.sum())
        scores[memory, slot] = terms.sum() - 1.2 * np.linalg.norm(terms)
    assert leaders.followed.tolist() == [scores[:, 0].argmax(), 0] != [0, 0]
    (restored := Leaders(2, 5)).restore(leaders.state())
    assert restored.followed.tolist() == leaders.followed.tolist()


@pytest.mark.parametrize(("algorithm", "factor", "seeds"), [("local-greedy", 2, 1), ("local-bandit", 1.3, 3)])
def test_it_keeps_up_with_targets_that_move(algorithm, factor, seeds):
    """A learner that leans on a long memory overshoots, and then earns no more than random play."""
    given = {"algorithm": algorithm, "agents": 3, "region": 10, "horizon": 300, "engine": "inline"}
    runs = [pipage.run("tracking", seed=seed, **given) for seed in range(seeds)]
    assert np.mean([run.mean_reward / run.random_reward for run in runs]) > factor


@both
def test_it_learns_in_100_rounds_and_plays_alike_at_any_scale(algorithm):
    plays, learner = alone(algorithm, events(100))
    assert plays[50:, 4].mean() > 0.8
    assert learner.preference().argmax() == 4
    for factor in (2.0**-665, 2.0**665):  # about 1e-200 and 1e200
        assert (alone(algorithm, events(100) * factor)[0] == plays).all()


@both
@pytest.mark.parametrize(
    ("rounds", "value"),
    [
        ([0], 1e6),
        ([0, 1, 2, 3, 4], 1e6),
        ([3, 60, 61, 150, 250], 1e300),
        ([0, 100], -1e6),
        (slice(0, None, 3), np.nan),
        ([0, 100], np.inf),
    ],
    ids=str,
)
def test_odd_gains_at_the_other_sites_do_no_lasting_harm(algorithm, rounds, value):
    gains = events(500)
    gains[rounds] = value * np.array([1, 0.9, 0.8, 0.7, 1e-300, 0.6])
    assert alone(algorithm, gains)[0][350:, 4].mean() > 0.8


@both
@pytest.mark.parametrize("before", [np.zeros((500, 6)), events(500, best=1)], ids=["zeros", "another"])
def test_it_finds_a_site_that_starts_to_pay_late(algorithm, before):
    assert alone(algorithm, np.vstack([before, events(400)]))[0][-150:, 4].mean() > 0.8


def test_local_greedy_prefers_rare_large_gains_that_are_worth_more():
    gains = events(1200)
    gains[5::20, 0] = 30
    assert alone("local-greedy", gains)[0][900:, 0].mean() > 0.9


@both
def test_slots_settle_on_sites_that_do_not_replace_each_other(algorithm):
    kinds = np.arange(12) // 2
    plays, learner = alone(algorithm, np.tile([1, 0.1, 0.9, 0.1, 0.8, 0.1], (300, 1))[:, kinds], 3, kinds)
    assert np.mean([kinds[play].tolist() == [0, 2, 4] for play in plays[200:]]) > 0.9
    assert kinds[learner.preference() > 0].tolist() == [0, 2, 4]


@pytest.mark.parametrize(("algorithm", "horizon"), [("local-greedy", 80), ("local-bandit", 150)])
def test_a_team_earns_more_the_more_it_hears(algorithm, horizon):
    """Four agents can each serve the same four targets, and all like the first best."""
    worth = np.array([1.0, 0.8, 0.7, 0.6])

    def served(sites):
        return sum(worth[target] for target in {int(site) % 4 for site in sites})

    def late_reward(hops=1, **network):
        sites = {"site": [str(n) for n in range(16)], "agent": [f"a{n // 4}" for n in range(16)]}
        given = {"objective": served, "sites": sites, "horizon": horizon, "method": "greedy"}
        run = pipage.run(algorithm=f"{algorithm}:hops={hops}", engine="inline", **given, **network)
        late = run.blocks[len(run.blocks) // 2 :]
        return sum(block["reward"] for block in late) / sum(block["rounds"] for block in late)

    assert late_reward(topology="complete") > 2.9
    assert late_reward(topology="complete", loss=1) < 2.0  # at most two of the targets
    if algorithm == "local-greedy":  # the leaves of a star hear each other only through its centre
        assert late_reward(topology="star") < 2.6 < late_reward(topology="star", hops=2)
