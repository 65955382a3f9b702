"""Each rival against a literal transcription of its rule, in plain Python, on the draws that it made."""

import math

import numpy as np
import pytest
from oracles import facility, started

from pipage.coordinator.referee import Referee

T, K, AGENTS, RATE = 25, 3, 4, 2.0
SITES = np.random.default_rng(0).random((AGENTS * K, 2))
EVENTS = np.random.default_rng(1).random((T, 4, 2))
RADIUS = 2.0


def objective(t):
    value = facility(1 - np.linalg.norm(EVENTS[t, :, None] - SITES, axis=2) / RADIUS)
    return lambda sites: value(np.isin(np.arange(len(SITES)), list(sites)))


def rounds(algorithm, topology="complete", budget=1):
    """For each round: its objective, the learners after they have acted, and the agents' commits."""
    sites = {"x": SITES[:, 0], "y": SITES[:, 1], "agent": [str(n // K) for n in range(AGENTS * K)]}
    given = {"events": EVENTS.reshape(-1, 2), "sites": sites, "radius": RADIUS, "batch": 4, "horizon": T}
    problem, schedule, engine = started(algorithm=algorithm, topology=topology, budget=budget, **given)
    referee = Referee(problem.world, schedule, None, lambda: None)
    for t in range(T):
        commits = engine.gather(t)
        yield objective(t), engine.crew.players, commits
        engine.answer(referee.judge(schedule.block(t), commits).answers(1, False))


def slots(agents):
    """Each slot in the team's order, as a published agent: its chances, its sites and the one it played."""
    for i, agent in enumerate(agents):
        for chances, pick in zip(agent.learner.chances(), agent.learner.picks, strict=True):
            yield i, chances, range(K * i, K * i + K), K * i + pick


def normalised(weights):
    return [weight / sum(weights) for weight in weights]


def shared(v, beta):
    return normalised([beta * sum(v) / K + (1 - beta) * entry for entry in v])


def mixture(q, p):
    return [sum(q[j] * p[j][a] for j in range(len(q))) for a in range(K)]


@pytest.mark.parametrize("budget", [1, 2])
def test_osg(budget):
    J = math.ceil(math.log2(T))
    eta = RATE * math.sqrt(math.log(J) / T)
    etas = [RATE * math.sqrt(math.log(K * T) / 2 ** (j - 1)) for j in range(1, J + 1)]
    state = [([1 / J] * J, [[1 / K] * K] * J)] * (AGENTS * budget)
    for f, agents, _ in rounds(f"osg:rate={RATE}", budget=budget):
        before = []
        for n, (_, chances, own, played) in enumerate(slots(agents)):
            q, p = state[n]
            assert chances == pytest.approx(mixture(q, p))
            g = [(f([*before, a]) - f(before)) / max(f([b]) for b in own) for a in own]
            q = normalised([q[j] * math.exp(eta * np.dot(g, p[j])) for j in range(J)])
            p = [shared([p[j][a] * math.exp(etas[j] * g[a]) for a in range(K)], 1 / T) for j in range(J)]
            state[n] = q, p
            before.append(played)
    assert max(mixture(*state[0])) > 0.5


@pytest.mark.parametrize("budget", [1, 2])
def test_bsg(budget):
    J = math.ceil(math.log(T))
    eta = RATE * math.sqrt(math.log(J) / (2 * T))
    etas = [RATE * math.sqrt(math.log(K * T) / (2 ** (j - 1) * K)) for j in range(1, J + 1)]
    state, largest = [([1 / J] * J, [[1 / K] * K] * J)] * (AGENTS * budget), [0.0] * AGENTS
    for f, agents, _ in rounds(f"bsg:rate={RATE}", budget=budget):
        team = list(slots(agents))
        plays = [played for *_, played in team]
        gains = [f(plays[: n + 1]) - f(plays[:n]) for n in range(len(team))]
        largest = [max(old, *gains[i * budget :][:budget]) for i, old in enumerate(largest)]
        for n, (i, chances, _, played) in enumerate(team):
            (q, p), a = state[n], played % K
            assert chances == pytest.approx(mixture(q, p))
            loss = [(1 - gains[n] / (largest[i] or 1)) / (mixture(q, p)[a] + step / 2) for step in etas]
            q = normalised([q[j] * math.exp(-eta * loss[j] * p[j][a]) for j in range(J)])
            v = [[p[j][b] * math.exp(-etas[j] * loss[j] * (b == a)) for b in range(K)] for j in range(J)]
            state[n] = q, [shared(one, 1 / (T - 1)) for one in v]
    assert np.ptp(mixture(*state[0])) > 0.05


@pytest.mark.parametrize("alpha", [0, 2, 3])
def test_anaconda(alpha):
    M = AGENTS - 1
    eta, eta_neighbours = RATE * math.sqrt(8 * math.log(K) / T), RATE * math.sqrt(2 * math.log(M) / (M * T))
    w = [[1 / K] * K] * AGENTS
    z = [[{j: 1 / M for j in range(AGENTS) if j != i} for _ in range(alpha)] for i in range(AGENTS)]
    for f, agents, _ in rounds(f"anaconda:rate={RATE}:alpha={alpha}"):
        plays = [played for *_, played in slots(agents)]
        for i, chances, own, a in slots(agents):
            assert chances == pytest.approx(w[i])
            learner, heard = agents[i].learner, []
            if alpha == M:
                heard = plays[:i] + plays[i + 1 :]
            for k, j in enumerate(learner.chosen if 0 < alpha < M else ()):
                assert learner.divisors[k] == pytest.approx(z[i][k][j] + eta_neighbours / 2)
                shared_before = f([a]) - (f([*heard, a]) - f(heard))
                heard.append(plays[j])
                reward = (f([a]) - (f([*heard, a]) - f(heard)) - shared_before) / f([a])
                z[i][k][j] *= math.exp(-eta_neighbours * (1 - reward) / (z[i][k][j] + eta_neighbours / 2))
                z[i][k] = dict(zip(z[i][k], normalised(z[i][k].values()), strict=True))
            g = [f([*heard, b]) - f(heard) for b in own]
            w[i] = normalised([w[i][b] * math.exp(eta * g[b] / (max(g) or 1)) for b in range(K)])
    assert np.ptp(w) > 0.3


def projected(point):
    """On x ≥ 0 with Σ x ≤ 1, by bisection."""
    low, high = 0.0, max(1.0, *point)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if np.maximum(point - middle, 0).sum() > 1 else (low, middle)
    return np.maximum(point - high, 0)


def test_ma_osma():
    degrees = [1, 2, 2, 1]
    W = np.array(
        [[(abs(i - j) == 1) / (1 + max(d, e)) for j, e in enumerate(degrees)] for i, d in enumerate(degrees)]
    )
    W += np.diag(1 - W.sum(axis=1))
    x, largest, sizes, expected = np.eye(AGENTS).repeat(K, axis=1) / K, [0.0] * AGENTS, 0, 0.0
    for f, agents, _ in rounds(f"ma-osma:rate={RATE}", "path"):
        before, x = x, W @ x
        for i, agent in enumerate(agents):
            own = range(K * i, K * i + K)
            assert agent.learner.x == pytest.approx(x[i])
            assert before[i, own][agent.move.plays[0]] > 0
            R = set(agent.move.probes[0].nonzero()[0])
            sizes, expected = sizes + len(R), expected + x[i].sum() / (math.e - 1)  # E[z] = 1 / (e - 1)
            marginals = np.array([f(R | {a}) - f(R - {a}) for a in own])
            largest[i] = max(largest[i], *marginals)
            g = (1 - 1 / math.e) * marginals / (largest[i] or 1)
            x[i, own] = projected(x[i, own] + RATE * T**-0.5 * g)
    assert sizes == pytest.approx(expected, rel=0.2)
