"""Second routes for the tests: enumeration, and literal transcriptions of the paper."""

import itertools

import numpy as np
import pytest
from hypothesis import strategies as st

from pipage import Team
from pipage.agents.runtime.inline import InlineTeam
from pipage.agents.runtime.player import Player
from pipage.coordinator.engine import briefings
from pipage.launcher.planning import algorithms_of, plan
from pipage.protocol.model.site_lists import SiteLists
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

seeds = st.integers(0, 2**31)
topologies = st.sampled_from(["ring", "grid", "path", "star", "complete", "random"])
networks = st.fixed_dictionaries(
    {
        "topology": topologies,
        "window": st.sampled_from([1, 2, 3, 5, 7, None]),
        "loss": st.sampled_from([0, 0, 0.4, 1]),
        "delay": st.sampled_from([0, 0, 1, 3, 40]),
        "fault": st.sampled_from(["none", "none", "burst:length=3", "one-way+partition:from=0.05:to=0.5"]),
    }
)
"""Settings for consensus on a fixed graph."""


@st.composite
def teams(draw, agents=4, sites=4):
    """Unequal agents, budgets at or above an agent's number of sites, and a team of one included."""
    sizes = draw(st.lists(st.integers(1, sites), min_size=1, max_size=agents))
    budgets = [draw(st.integers(1, size + 1)) for size in sizes]
    return Team(tuple(str(n + 1) for n in range(len(sizes))), tuple(sizes), tuple(budgets))


def team_settings(team):
    return {"agents": team.agents, "sites_per_agent": list(team.sizes), "budget": list(team.budgets)}


def listed(rows):
    return SiteLists.of_rows(np.asarray(rows, bool))


def subsets(sites):
    return np.array(list(itertools.product([False, True], repeat=sites)))


def full_budget_sets(team):
    sets = subsets(team.sites)
    counts = [sets[:, team.span(i)].sum(axis=1) for i in range(team.agents)]
    return sets[(np.transpose(counts) == np.minimum(team.budgets, team.sizes)).all(axis=1)]


def multilinear(f, point):
    return sum(f(s) * np.prod(np.where(s, point, 1 - point)) for s in subsets(len(point)))


def multilinear_gradient(f, point):
    sites = np.arange(len(point))
    return np.array(
        [
            multilinear(f, np.where(sites == n, 1, point)) - multilinear(f, np.where(sites == n, 0, point))
            for n in sites
        ]
    )


def facility(benefits, weights=1.0):
    return lambda chosen: float(((benefits * chosen).max(axis=1) * weights).sum())


def detection(benefits, weights=1.0):
    return lambda chosen: float(((1 - np.prod(1 - benefits * chosen, axis=1)) * weights).sum())


def sparse_benefits(rng, rows, sites):
    """With empty rows and ties."""
    return np.round(rng.random((rows, sites)), 1) * (rng.random((rows, sites)) < 0.6)


def lock_step(paths, neighbours, rule, arrives=lambda sender, receiver, step: True, delay=0):
    """Line 7 of Algorithms 1, 2 and 4, a step at a time. `views[i][k][j]` is [x_i(k + 1)]_j."""
    agents = range(len(paths))
    held = [[np.zeros(path.shape[1]) for path in paths] for _ in agents]
    views, sent = [[list(held[i])] for i in agents], []
    for k in range(len(paths[0])):
        for i in agents:
            held[i][i] = paths[i][k]
        sent.append([list(held[i]) for i in agents])
        for i in agents:
            heard = [sent[k - delay][j] for j in neighbours[i] if k >= delay and arrives(j, i, k - delay)]
            for j in set(agents) - {i}:
                options = [held[i][j]] + [view[j] for view in heard]
                held[i][j] = np.max(options, axis=0) if rule == "max" else max(options, key=np.sum)
            views[i].append(list(held[i]))
    return [np.array([np.concatenate(view) for view in own]) for own in views]


def started(scenario=None, **given):
    """A problem, its schedule, and an inline team that is ready for block 0."""
    problem = build_problem(resolve(scenario, {"engine": "inline"} | given))
    schedule, algorithms = plan(problem), algorithms_of(problem)
    needs_team = getattr(algorithms[0].kind, "needs_team", False)
    engine = InlineTeam(briefings(problem, schedule, needs_team)[0], algorithms)
    engine.start(0, (b"",) * len(engine.briefings))
    return problem, schedule, engine


def learners(engine):
    return [player.learner for player in engine.crew.players]


def gather_spied(engine, block):
    """A block's commits, with what each learner shared and the views that it acted on."""
    paths, views, share, act = [], [], Player.share, Player.act
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Player, "share", lambda *given: paths.extend(own := share(*given)) or own)
        patch.setattr(Player, "act", lambda *given: views.extend(given[-1]) or act(*given))
        return engine.gather(block), paths, views
