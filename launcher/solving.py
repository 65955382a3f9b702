"""`pipage solve`: the best fixed set, offline, and with `--out` its files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..coordinator.metrics.layout import layout
from ..coordinator.offline.best import Best, best_fixed_set
from ..coordinator.offline.budget_curve import budget_curve
from ..coordinator.offline.serving import Serving
from ..coordinator.offline.solution_files import step_rows, write_placement
from ..coordinator.offline.steps import steps_of
from ..protocol.errors import InputError
from ..protocol.logs import Progress, shown_path, warn
from ..rundir.folders import SolutionFolder
from ..rundir.ownership import SOLUTION, marks_in
from ..rundir.results import Solution
from ..scenarios.config.idle import idle_in_solve
from ..scenarios.config.network_names import is_topology
from ..scenarios.config.settings import FOR_SOLVE, SPECS, Settings
from ..scenarios.registry import build_world
from ..scenarios.scenario_files import in_memory, to_toml
from ..scenarios.world import BaseWorld, Hindsight
from ..scenarios.worlds.scenario import Inputs, Request
from .output import beginning, draw
from .progress import quiet


class Solved(NamedTuple):
    solution: Solution
    by_agent: dict[str, list[str]]
    kept: list[str]
    notes: list[str]
    """What the readers say of how they read the input."""
    median: bool
    """Whether it is a p-median, whose `value` means little to the user."""
    least_distance: float | None
    """For a p-median that isn't proven: the bound, as a mean distance."""
    costs: dict[str, float]
    """The cost of each site, if there is a limit on costs."""


def start_solve(
    settings: Settings, given: Mapping[str, Any], command: str = "", progress: Progress = quiet
) -> Solved:
    """Find the set, and write its files if there is an --out.

    `given` has only the flags or keywords, whereas `settings` also has what a scenario file says.
    """
    progress("Reading the input", 0, 0)
    world, hindsight = _prepare(settings)
    if given.get("out") is None:
        settings = replace(settings, out=_out_of_file(settings))
    warn(*idle_in_solve(settings, world.team.agents, given))
    progress("Solving", 0, 0)
    if not settings.out:
        return _solve(settings, world, hindsight)[1]
    with beginning(SolutionFolder, settings, "solve") as folder:
        best, solved = _solve(settings, world, hindsight)
        progress("Writing the answer", 0, 0)
        serving = Serving.of(world)
        steps = step_rows(
            world, steps_of(hindsight.average, world.team, best.sites), len(best.sites), serving
        )
        left_out = ("directory", "cost") if solved.solution.cost is None else ("directory",)
        record = {
            "command": command,
            "best": {name: value for name, value in vars(solved.solution).items() if name not in left_out},
            "median": solved.median,
            "least_distance": solved.least_distance,
            "steps": steps,
            "limits": settings.limits,
            "budget_curve": budget_curve(world, hindsight, settings, best, serving),
            "unreachable": serving and serving.unreachable,
            "estimated": bool(hindsight.slack),
            "notes": solved.notes,
            "scenario": settings.scenario,
            "in_memory": [name for name in SPECS if in_memory(name, getattr(settings, name))],
        }
        folder.begin(record | layout(world), to_toml(settings))
        write_placement(folder, world.ground_set, steps, serving)
        draw(settings, folder, progress)
    return solved._replace(solution=replace(solved.solution, directory=folder.path))


def _prepare(settings: Settings) -> tuple[BaseWorld, Hindsight]:
    if settings.method == "none":
        raise InputError(
            "--method none skips the best set, which is all that solve finds: use auto or greedy"
        )
    if is_topology(settings.topology):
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
    return world, hindsight


def _out_of_file(settings: Settings) -> str | None:
    """The `out` of a scenario file, unless that file is for a run or the folder holds results already."""
    if not settings.out or settings.given - FOR_SOLVE:
        return None
    held = marks_in(Path(settings.out))
    if held and not (settings.force and held == [SOLUTION]):
        place = shown_path(Path(settings.out))
        warn(f"{place} holds results already, so no files were written. --out names another folder.")
        return None
    return settings.out


def _solve(settings: Settings, world: BaseWorld, hindsight: Hindsight) -> tuple[Best, Solved]:
    best = best_fixed_set(world, settings.method, settings.time_limit, hindsight)
    ground_set = world.ground_set
    if hindsight.slack:
        values = world.mean_values(best.contenders(world.team.sites))
        best, value = best.settle(values), float(values.max())
    else:
        value = hindsight.average.value(hindsight.average.cover(list(best.sites)))
    solution = Solution(value, ground_set.named(best.sites), best.exact, best.bound, best.method)
    solution = replace(solution, cost=ground_set.cost_of(best.sites))
    if (serving := Serving.of(world)) and serving.points.distances:
        service = serving.by(solution.sites)
        solution = replace(solution, mean_distance=service.mean_distance, reached=service.reached)
    median, least = bool(serving and serving.points.median), None
    if serving and median and best.bound and not settings.horizon:
        least = serving.least_distance(solution.sites, best.bound - value)
    kept = ground_set.named([])
    costs = ground_set.terms.costs if ground_set.terms else {}
    return best, Solved(solution, ground_set.by_agent(best.sites), kept, [*world.notes], median, least, costs)
