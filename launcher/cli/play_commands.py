"""The commands that play or solve a scenario."""

import contextlib
from typing import Any

import cloup

from ...scenarios.config.settings import FOR_DESIGN, FOR_RUN, FOR_SOLVE, FOR_SWEEP
from ..host import importing, stay_forkable
from .flags import Command, command_line, examples, flags, scenario_argument

_json_option = cloup.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print value, sites, exact, bound and method as JSON, and mean_distance for --distances.",
)
_quick_option = cloup.option("--quick", is_flag=True, help="A small version, for a coffee break.")


@cloup.command(
    cls=Command,
    epilog=examples(
        ("Learn where to watch for earthquakes, and keep the results", "pipage run earthquakes --out quakes"),
        (
            "Nine agents on a grid that loses a fifth of its messages",
            "pipage run stationary --agents 9 --topology grid --loss 0.2 --horizon 2000",
        ),
        (
            "A node on six cameras, with a record of every message",
            "pipage run cameras --agents 6 --algorithm dsa --trace --out talk",
        ),
        (
            "An algorithm with a parameter, all in one process",
            "pipage run --algorithm feasible:L=4 --engine inline --horizon 2000",
        ),
    ),
)
@scenario_argument
@flags(FOR_RUN, common=["algorithm", "agents", "budget", "topology", "loss", "horizon", "seed", "out"])
def run(scenario: str | None, **given: Any) -> None:
    """Play one run, in which a team learns which sites to pick."""
    with importing():
        from ...scenarios.scenario_files import resolve
        from ..progress import progress_bar
        from ..runs import start_run
        from .display import show

        chosen = resolve(scenario, given)
    with progress_bar() as progress:
        path = start_run(chosen, command_line(), progress)
    show(path)


@cloup.command(
    cls=Command,
    epilog=examples(
        ("The best two airports for each agent", "pipage solve earthquakes --budget 2"),
        (
            "Add to PSP, and keep the sites, a map and a report",
            "pipage solve earthquakes --keep PSP --out plan",
        ),
        ("A quick answer, for a script", "pipage solve earthquakes --radius 50 --method greedy --json"),
    ),
)
@scenario_argument
@flags(
    FOR_SOLVE,
    common=["events", "sites", "radius", "table", "distances", "budget", "keep", "out", _json_option],
)
def solve(scenario: str | None, as_json: bool, **given: Any) -> None:
    """Find the best fixed set of sites, offline.

    For your own data, give --events, --sites and --radius, or else a --table or --distances.
    """
    from ...scenarios.scenario_files import resolve
    from ..progress import progress_bar
    from ..solving import start_solve
    from . import solution_text
    from .display import say

    with progress_bar() as progress:
        solved = start_solve(resolve(scenario, given), given, command_line(), progress)
    if solved.notes:
        say(*solved.notes, err=as_json)
    if as_json:
        say(solution_text.as_json(solved))
    else:
        say(*solution_text.in_words(solved))


@cloup.command(
    cls=Command,
    epilog=examples(
        (
            "Three algorithms, on the same three seeds",
            "pipage compare switching --algorithm feasible,pb-spr,random --trials 3 --horizon 2000",
        ),
        (
            "Two values of a parameter, each with two budgets",
            "pipage compare cameras --agents 20 --algorithm dsa:p=0.3,0.9 --vary budget=1,2",
        ),
    ),
)
@scenario_argument
@flags(FOR_SWEEP, common=["algorithm", "trials", "agents", "topology", "horizon", "vary", "out"], lists=True)
def compare(scenario: str | None, **given: Any) -> None:
    """Play several algorithms on the same rounds, and compare them.

    Unless you say otherwise, a selection of the built-in algorithms plays, with 5 seeds each.
    """
    _sweep("compare", scenario, given)


@cloup.command(
    cls=Command,
    epilog=examples(
        (
            "Two topologies, each with and without a partition",
            "pipage stress --topology ring,grid --agents 9 --fault none,partition --horizon 2000",
        ),
        ("Rising loss on a ring", "pipage stress stationary --topology ring --loss 0,0.5,0.9 --horizon 2000"),
        ("The most loss that a radio network can take", "pipage stress cameras --agents 8 --find loss"),
    ),
)
@scenario_argument
@flags(
    FOR_SWEEP,
    common=["topology", "agents", "loss", "fault", "find", "algorithm", "trials", "horizon", "out"],
    lists=True,
)
def stress(scenario: str | None, **given: Any) -> None:
    """Try many networks and faults, or find where one breaks.

    Unless you say otherwise, the topologies are ring, grid, random and complete, with 3 seeds each. A
    scenario's own replaces grid and random. --find searches the topology that a run would use, on 5 seeds.
    """
    _sweep("stress", scenario, given)


@cloup.command(
    cls=Command,
    epilog=examples(
        ("Ten links for eight cameras", "pipage design cameras --agents 8 --links 10 --out net"),
        (
            "Three of the links that were measured, to survive the loss of any one",
            "pipage design cameras --candidates links.csv --links 3 --survive 1",
        ),
    ),
)
@scenario_argument
@flags(FOR_DESIGN, common=["links", "candidates", "relays", "survive", "agents", "trials", "horizon", "out"])
def design(scenario: str | None, **given: Any) -> None:
    """Choose the links to build, and where to put relays.

    Only --links is required. The design is judged against the shortest links and random ones, on 10 seeds
    that were not used to choose it.
    """
    stay_forkable()  # threads only slow down its small matrices
    with importing():
        from ..design.work import start_design
        from ..progress import progress_bar
        from .display import show

    with progress_bar() as progress:
        path = start_design(scenario, given, command_line(), progress)
    show(path)


@cloup.command(cls=Command, epilog=examples(("The small version", "pipage reproduce --quick --out paper")))
@flags({"seed", "jobs", "scheduler", "out", "force"}, common=[_quick_option, "out", "jobs", "seed"])
def reproduce(quick: bool, **given: Any) -> None:
    """Redo the paper's experiments and test its claims."""
    from ..progress import progress_bar
    from ..sweeps.reproduce import start_reproduction
    from .display import show

    with progress_bar() as progress:
        path = start_reproduction(quick, given, command_line(), progress)
    show(path)


def _sweep(kind: str, scenario: str | None, given: dict[str, Any]) -> None:
    """Play a sweep. Its workers are forked first, while this process has no thread and no user's code."""
    forkable = stay_forkable()
    with importing():
        from ..progress import progress_bar
        from ..sweeps.sweep import start_sweep, workers_needed
        from ..sweeps.workers import WorkerGroup
        from .display import show

        forks = workers_needed(kind, scenario, given) if forkable else 0
    with contextlib.closing(WorkerGroup()) as workers:
        workers.fork(forks)
        with progress_bar() as progress:
            path = start_sweep(kind, scenario, given, command_line(), progress, workers)
    show(path)
