"""`pipage solve`: the best fixed set, offline."""

from dataclasses import replace

from ..coordinator.offline.best import best_fixed_set
from ..protocol.errors import InputError
from ..rundir.results import Solution
from ..scenarios.config.network_names import is_topology
from ..scenarios.config.settings import Settings
from ..scenarios.registry import build_world
from ..scenarios.worlds.scenario import Inputs, Request


def solve(settings: Settings) -> tuple[Solution, dict[str, list[str]], list[str]]:
    """The solution, its sites by agent, and notes on how the input was read."""
    if settings.method == "none":
        raise InputError(
            "--method none skips the best set, which is all that solve finds: use auto or greedy"
        )
    if isinstance(settings.topology, str) and is_topology(settings.topology):
        world = build_world(Request(settings, offline=True))
    else:  # a graph file may set the team
        from ..scenarios.problem import build_problem  # NetworkX is slow to load

        inputs = Inputs()
        agents = build_problem(settings, inputs).world.team.agents
        world = build_world(Request(replace(settings, agents=agents), inputs, offline=True))
    if not (hindsight := world.hindsight()):
        raise InputError("this world has no best fixed set: only `pipage run` can play it")
    if world.adaptive:
        raise InputError(
            "an adaptive adversary's rounds depend on the plays, so only `pipage run` can find its best set"
        )
    best = best_fixed_set(world, settings.method, settings.time_limit, hindsight)
    if hindsight.slack:
        values = world.mean_values(best.contenders(world.team.sites))
        best, value = best.settle(values), float(values.max())
    else:
        value = hindsight.average.value(hindsight.average.cover(list(best.sites)))
    ground_set = world.ground_set
    return (
        Solution(value, ground_set.named(best.sites), best.exact, best.bound, best.method),
        ground_set.by_agent(best.sites),
        list(world.notes),
    )
