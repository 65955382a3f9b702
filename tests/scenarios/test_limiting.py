"""Costs and shared budgets: how they are read, checked, drawn at random and told to the agents."""

from typing import ClassVar

import numpy as np
import pytest
from limited_problems import limited_problem
from oracles import subsets

import pipage
from pipage.agents.algorithms.local_greedy import LocalGreedy
from pipage.coordinator.engine import briefings
from pipage.launcher.planning import plan
from pipage.launcher.sweeps.combinations import sweep_defaults
from pipage.protocol.model.briefing import as_plain, from_plain
from pipage.protocol.wire.codec import pack, unpack
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

SITES = "site,agent,cost,group\na,x,0.1,north\nb,x,0.2,north\nc,y,0.3,south\nd,y,5,\n"
INLINE = {"engine": "inline", "horizon": 20}


def built(problem, **more):
    return build_problem(resolve(None, {"table": problem.table, **problem.settings, **more}))


@pytest.fixture
def solve(tmp_path):
    def solve(text=SITES, **settings):
        (tmp_path / "sites.csv").write_text(text)
        return pipage.solve(objective=len, sites=tmp_path / "sites.csv", **settings)

    return solve


@pytest.mark.parametrize("seed", range(6))
def test_the_constraint_agrees_with_exact_arithmetic(seed):
    problem, sets, each = limited_problem(seed), subsets(11), np.eye(11, dtype=bool)
    constraint = built(problem).world.constraint
    assert np.array_equal(sets[constraint.allows(sets)], problem.allowed)
    for chosen in sets[::37]:
        assert (constraint.breach(chosen) is None) == constraint.allows(chosen[None])[0]
    for chosen in problem.allowed[::9]:
        assert (constraint.addable(chosen) == constraint.allows(chosen | each) & ~chosen).all()
    drawn = constraint.random_sets(20, np.random.default_rng(seed))
    assert constraint.allows(drawn).all() and not any(constraint.addable(chosen).any() for chosen in drawn)


@pytest.mark.parametrize(
    ("costs", "limit", "count"),
    [
        ([0.1, 0.2], 0.3, 2),
        ([2 / 3] * 3, 2, 3),
        ([0.1, 0.2000000001], 0.3, 1),
        ([500_000_000.01, 500_000_000], 1e9, 1),
        ([1e30, 1, 1], 1e20, 2),
        ([0, 1e-30, 0], 0, 2),
    ],
)
def test_rounding_error_decides_nothing(costs, limit, count):
    sites = {"site": [*"abc"][: len(costs)], "cost": costs}
    assert len(pipage.solve(objective=len, sites=sites, team_cost_limit=limit).sites) == count


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        ({"team_budget": 3}, 3),
        ({"team_budget": 3, "budget": 1}, 2),
        ({"cost_limit": 0.3}, 3),
        ({"cost_limit": {"x": 0.3}, "budget": {"y": 1}}, 3),
        ({"cost_limit": {"x": 0.3}}, 3),  # nothing else would hold y back
        ({"group_budget": 2}, 3),  # nor here, since its site d is in no group
        ({"team_cost_limit": 0.3, "keep": "d"}, 3),
        ({"group_budget": "north=1,south=0", "keep": "a", "budget": 2}, 3),
    ],
)
def test_a_default_budget_gives_way_and_kept_sites_count_towards_nothing(solve, settings, count):
    assert len(solve(**settings).sites) == count


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (
            SITES,
            {"cost_limit": 0.05, "team_budget": 2},
            "sites.csv: no site can be picked under --cost-limit 0.05. The cheapest, 'a'",
        ),
        (SITES, {"cost_limit": "4,000"}, "no commas between thousands"),
        (SITES, {"group_budget": "north=2,north=1"}, "must name each thing once"),
        (SITES, {"group_budget": "east=1"}, "names 'east', but sites.csv has 'north', 'south'"),
        (
            SITES.replace("0.2", "-2"),
            {"cost_limit": 1},
            r"sites.csv, line 3, column 'cost': '-2' is negative",
        ),
        (SITES.replace("0.2", ""), {"cost_limit": 1}, "sites.csv: the site 'b' has no cost"),
        (SITES.replace("cost", "rent"), {"team_cost_limit": 1}, "no cost column for --team-cost-limit"),
        (
            SITES.replace("cost,group", "cost a,cost b"),
            {"cost_limit": 1},
            "several columns could be the cost",
        ),
    ],
)
def test_bad_input_is_named(solve, text, settings, message):
    with pytest.raises(pipage.InputError, match=message):
        solve(text, **settings)


def test_costs_that_no_flag_uses_are_noted_and_not_read():
    sites = {"site": ["a", "b"], "Cost (EUR)": ["cheap", "-1"]}
    notes = build_problem(resolve(None, {"objective": len, "sites": sites})).notes
    assert any("the column 'Cost (EUR)' is not used" in note for note in notes)


def test_a_column_that_serves_as_the_id_is_not_called_unused():
    notes = build_problem(resolve(None, {"objective": len, "sites": {"group_name": [*"ab"]}})).notes
    assert not any("is not used" in note for note in notes)


def test_columns_that_no_limit_needs_may_be_ambiguous(solve):
    assert len(solve("site,cost,Cost,group,Group\na,1,2,3,4\n").sites) == 1


@pytest.mark.parametrize(
    ("objective", "keep"), [("best-site", False), ("best-site", True), ("detection", True)]
)
def test_random_keeps_the_limits_and_earns_what_random_play_is_said_to(objective, keep):
    problem = limited_problem(2, keep=keep)
    given = {"table": problem.table, "objective": objective, **problem.settings}
    run = pipage.run(**given, algorithm="random", engine="inline", horizon=4000)
    assert run.infeasible_plays == 0 and run.mean_reward == pytest.approx(run.random_reward, rel=0.05)


def test_each_agent_is_told_its_part_and_the_first_shares_add_up():
    problem = built(limited_problem(4), algorithm="random", engine="inline")
    (crew,) = briefings(problem, plan(problem))
    sent, limits, shares = from_plain(*unpack(pack(as_plain(crew)))), problem.world.constraint.limits, {}
    assert [one.limits for one in sent] == [one.limits for one in crew]
    assert [cost for one in sent for cost in one.limits.costs] == sent[0].team_limits.costs.tolist()
    for shared in (shared for one in sent for shared in one.limits.shared):
        shares[shared.name] = shares.get(shared.name, 0) + shared.first_share
    north, south = limits.group_budgets
    totals = {"sites": limits.team_budget, "cost": limits.team_cost_limit}
    assert shares == totals | {"group north": north, "group south": south}


@pytest.mark.parametrize("algorithm", ["feasible", "pb-spr", "dsa:p=0.5"])
def test_an_algorithm_that_knows_no_limits_is_refused(algorithm):
    with pytest.raises(pipage.InputError, match=f"{algorithm} can't keep --team-budget.*local-greedy"):
        pipage.run("trap", team_budget=1, algorithm=algorithm)


def test_a_subclass_of_a_learner_that_keeps_limits_is_refused_and_not_replaced():
    with pytest.raises(pipage.InputError, match="Mine can't keep --team-budget"):
        pipage.run("trap", team_budget=1, algorithm=type("Mine", (LocalGreedy,), {}), **INLINE)


def test_the_default_algorithms_are_those_that_keep_limits():
    assert resolve("trap", {"team_budget": 1}).algorithm == "local-greedy" != resolve("trap", {}).algorithm
    for algorithm in (
        compared := sweep_defaults("compare", resolve("trap", {"team_budget": 1}))["algorithm"]
    ):
        assert pipage.run("trap", team_budget=1, algorithm=algorithm, **INLINE).infeasible_plays == 0
    assert len(compared) > 1


class Shop(pipage.World):
    sites: ClassVar = {"x": ["tea", "cake"], "y": ["tea", "cake"]}
    costs: ClassVar = {"tea": 1, "cake": 3}
    groups: ClassVar = {"x": [None, "food"], "y": [None, "food"]}

    def value(self, chosen):
        return sum(map(len, chosen.values()))


class Glutton(pipage.Node):
    def on_round(self):
        self.play = self.sites[-1:]


@pytest.mark.parametrize(
    ("limit", "breach"),
    [
        ({"cost_limit": 2.5}, "agent x spends 3, and its cost limit is 2.5"),
        ({"team_cost_limit": 4}, "the team spends 6, and its cost limit is 4"),
        ({"team_budget": 1}, "the team plays 2 sites, and its budget is 1"),
        ({"group_budget": 1}, "the team plays 2 sites of the group food, whose budget is 1"),
    ],
)
def test_a_world_has_limits_and_a_node_that_breaks_one_earns_nothing(limit, breach):
    run = pipage.run(world=Shop, algorithm="random", **limit, **INLINE)
    assert run.infeasible_plays == 0 and run.mean_reward == run.random_reward > 0
    run = pipage.run(world=Shop, algorithm=Glutton, **limit, **INLINE)
    assert (run.infeasible_plays, run.mean_reward) == (20, 0)
    constraint = build_problem(resolve(None, {"world": Shop, **limit})).world.constraint
    assert constraint.breach(np.array([False, True, False, True])) == breach


@pytest.mark.slow
def test_a_counterexample_says_which_limit_broke():
    found = pipage.stress(
        world=Shop, algorithm=Glutton, find="counterexample", runs=1, jobs=1, cost_limit=2, **INLINE
    )
    assert "agent x spends 3, and its cost limit is 2" in found.answer


def test_a_run_says_what_its_sites_cost():
    run = pipage.run(world=Shop, algorithm=Glutton, team_cost_limit=6, **INLINE)
    assert (run.summary["limits"], run.summary["cost"]) == ({"team_cost_limit": 6}, 6)


def test_a_world_cannot_free_a_site_of_its_group_by_a_slip():
    with pytest.raises(pipage.InputError, match=r"Slip\.groups names 'Cake', which is no site"):
        pipage.run(world=type("Slip", (Shop,), {"groups": {"tea": 1, "Cake": 1}}), group_budget=1, **INLINE)


def test_a_worlds_own_costs_and_groups_matter_only_to_a_flag_that_uses_them():
    class Own(Shop):
        costs, groups = 7, property(lambda self: 1 / 0)

    assert pipage.run(world=Own, algorithm="random", team_budget=1, **INLINE).mean_reward == 1
    with pytest.raises(pipage.InputError, match="--cost-limit needs the world Own to set costs"):
        pipage.run(world=Own, algorithm="random", cost_limit=1, **INLINE)
    with pytest.raises(pipage.InputError, match=r"the world Own failed in groups.*ZeroDivisionError"):
        pipage.run(world=Own, algorithm="random", group_budget=1, **INLINE)
