"""The commands. Each imports what it needs when it runs, so that --help is quick."""

import contextlib
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import click
import cloup

from ...protocol.checks import split_list
from ...protocol.errors import InputError
from ...protocol.version import VERSION
from ...scenarios.config.settings import (
    FOR_DESIGN,
    FOR_RUN,
    FOR_SOLVE,
    FOR_SWEEP,
    NOT_FOR_HOSTS,
    checked,
    in_groups,
)
from ..host import importing, stay_forkable
from .exits import run_to_exit
from .flags import PATH, directory_argument, examples, key_option, scenario_argument, settings
from .listing import CATALOGUES, describe_catalogue

_PLAYING = cloup.Section("Play and solve")
_RESULTS = cloup.Section("Results")
_HOSTS = cloup.Section("Other hosts and containers")
_ELSEWHERE = FOR_RUN - NOT_FOR_HOSTS
"""For a run whose agents are started by someone else."""


@cloup.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    sections=[_PLAYING, _RESULTS, _HOSTS],
    epilog="`pipage COMMAND --help` gives a command's flags, with examples.",
)
@click.version_option(VERSION, prog_name="pipage")
def cli() -> None:
    """Distributed online submodular maximization, with one process per agent."""


@cli.command(
    section=_PLAYING,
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
@settings(FOR_RUN)
def run(scenario: str | None, **given: Any) -> None:
    """Launch a network, here or on a Dask cluster, and play it."""
    with importing():
        from ...scenarios.scenario_files import resolve
        from ..progress import progress_bar
        from ..runs import start_run
        from .display import show

        chosen = resolve(scenario, given)
    with progress_bar() as progress:
        path = start_run(chosen, _command(), progress)
    show(path)


@cli.command(
    section=_PLAYING,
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
@settings(FOR_SOLVE)
@cloup.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print value, sites, exact, bound and method as JSON, and mean_distance for --distances.",
)
def solve(scenario: str | None, as_json: bool, **given: Any) -> None:
    """Find the best fixed set, offline."""
    from ...scenarios.scenario_files import resolve
    from ..progress import progress_bar
    from ..solving import start_solve
    from . import solution_text
    from .display import say

    with progress_bar() as progress:
        solved = start_solve(resolve(scenario, given), given, _command(), progress)
    if solved.notes:
        say(*solved.notes, err=as_json)
    say(*([solution_text.as_json(solved)] if as_json else solution_text.in_words(solved)))


@cli.command(
    section=_PLAYING,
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
@settings(FOR_SWEEP, lists=True)
def compare(scenario: str | None, **given: Any) -> None:
    """Run several algorithms against the same adversary.

    Unless you say otherwise, a selection of the built-in algorithms plays, with 5 seeds each.
    """
    _sweep("compare", scenario, given)


@cli.command(
    section=_PLAYING,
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
@settings(FOR_SWEEP, lists=True)
def stress(scenario: str | None, **given: Any) -> None:
    """Sweep topologies, team sizes and faults, or find where a network breaks.

    Unless you say otherwise, the topologies are ring, grid, random and complete, with 3 seeds each. A
    scenario's own replaces grid and random. --find searches the topology that a run would use, on 5 seeds.
    """
    _sweep("stress", scenario, given)


@cli.command(
    section=_PLAYING,
    epilog=examples(
        ("Ten links for eight cameras", "pipage design cameras --agents 8 --links 10 --out plan"),
        (
            "Three of the links that were measured, to survive the loss of any one",
            "pipage design cameras --candidates links.csv --links 3 --survive 1",
        ),
    ),
)
@scenario_argument
@settings(FOR_DESIGN)
def design(scenario: str | None, **given: Any) -> None:
    """Choose the links to build, and where to put relays.

    The design is judged against the shortest links and random ones, on 10 seeds that had no say in it.
    """
    stay_forkable()  # threads only slow down its small matrices
    with importing():
        from ..design.work import start_design
        from ..progress import progress_bar
        from .display import show

    with progress_bar() as progress:
        path = start_design(scenario, given, _command(), progress)
    show(path)


@cli.command(section=_PLAYING, epilog=examples(("The small version", "pipage reproduce --quick --out paper")))
@settings({"seed", "jobs", "scheduler", "out", "force"})
@cloup.option("--quick", is_flag=True, help="A small version, for a coffee break.")
def reproduce(quick: bool, **given: Any) -> None:
    """Redo the paper's experiments and test its claims."""
    from ..progress import progress_bar
    from ..sweeps.reproduce import start_reproduction
    from .display import show

    with progress_bar() as progress:
        path = start_reproduction(quick, given, _command(), progress)
    show(path)


@cli.command(
    "list",
    section=_PLAYING,
    epilog=examples(
        ("Everything that is built in", "pipage list"),
        ("Two of the topologies", "pipage list topologies small-world geometric"),
        (
            "A learner in a file, here the one in Pipage's checkout",
            "pipage list algorithms examples/epsilon_greedy.py:EpsilonGreedy",
        ),
    ),
)
@cloup.argument(
    "kind",
    type=click.Choice(list(CATALOGUES), case_sensitive=False),
    required=False,
    metavar="[KIND]",
    help=f"One of {', '.join(CATALOGUES)}; by default all of them.",
)
@cloup.argument(
    "names", nargs=-1, metavar="[NAME]...", help="Only these. An algorithm may be your own, as file.py:Class."
)
def list_(kind: str | None, names: tuple[str, ...]) -> None:
    """List algorithms, scenarios, topologies and faults.

    Each comes with its parameters, their defaults and their meanings.
    """
    from .display import say

    say("\n\n".join(describe_catalogue(one, names) for one in ([kind] if kind else CATALOGUES)))


@cli.command(
    section=_PLAYING,
    epilog=examples(
        ("See how a file is read, before giving it to --topology", "pipage network links.csv"),
        ("Every link, and a picture for a paper", "pipage network links.csv --all --out links.pdf"),
    ),
)
@cloup.argument("file", type=PATH, help="Any network file that --topology takes.")
@cloup.option_group(
    "What to show",
    cloup.option("--all", "every_link", is_flag=True, help="List every link, however many there are."),
    cloup.option(
        "--out",
        type=PATH,
        metavar="PICTURE",
        help="A .png, .svg or .pdf file, or a folder to draw in; by default a new folder in runs/.",
    ),
    cloup.option("--force", is_flag=True, help="Replace a picture that Pipage drew there before."),
)
@settings({"directed", "link_columns", "encoding", "decimal", "date_order", "sheet"})
def network(file: Path, every_link: bool, out: Path | None, force: bool, **given: Any) -> None:
    """Say what a network file holds, and draw it."""
    from ...protocol.logs import shown_path
    from ...report.network_picture import picture_file, write_picture
    from ..networks import read_network
    from .display import say
    from .network_text import describe_network

    picture = out and picture_file(out, force)
    graph = read_network(file, **{name: value for name, value in given.items() if value is not None})
    say(*describe_network(graph, every_link))
    picture, remarks = write_picture(graph, picture)
    say("", f"Picture: {shown_path(picture)}", *remarks)


@cli.command(
    section=_RESULTS, epilog=examples(("Finish the run that had --out quakes", "pipage resume quakes"))
)
@directory_argument
@settings(in_groups("engine", "recovery") | {"jobs", "link_columns"})
def resume(directory: Path, **given: Any) -> None:
    """Finish an interrupted run, sweep or design."""
    from ..progress import progress_bar
    from ..resuming import resume_any
    from .display import show

    with progress_bar() as progress:
        resume_any(directory.absolute(), given, progress)
    show(directory)


def _rounds(context: click.Context, option: click.Parameter, text: str | None) -> range | None:
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d{1,10})\s*(?:(?:-|:|\.\.)\s*(\d{1,10})\s*)?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(f"--rounds is one round or a first and a last, from 1, as in 20-30, not {text!r}")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


@cli.command(
    section=_RESULTS,
    epilog=examples(
        ("Draw the run that had --out quakes", "pipage report quakes"),
        ("Draw some of the messages of the run that had --out talk", "pipage report talk --rounds 20-30"),
    ),
)
@directory_argument
@cloup.option_group(
    "The diagram of messages, for a run with --trace",
    cloup.option("--rounds", metavar="FIRST-LAST", callback=_rounds, help="The rounds to draw, as in 20-30."),
    cloup.option("--agents", metavar="NAME,..", help="The agents to draw, from the top down."),
)
def report(directory: Path, rounds: range | None, agents: str | None) -> None:
    """Draw the report of a run, a sweep, a design or an answer again."""
    from ...report.diagram import Stretch
    from ...report.page import write_report
    from ...rundir.claiming import is_claimed
    from .display import say

    stretch = Stretch(rounds, None if agents is None else split_list(agents))
    say(str(write_report(directory, is_claimed(directory), stretch)))


@cli.command(
    section=_RESULTS,
    epilog=examples(
        ("Follow the run that has --out quakes, or wait for it to begin", "pipage watch quakes"),
        ("The same, at http://127.0.0.1:8000/", "pipage watch quakes --port 8000"),
    ),
)
@cloup.argument("directory", type=PATH, metavar="DIR", help="The folder of a run. It need not exist yet.")
@cloup.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The page's port on 127.0.0.1, or 0 for any; by default 7490, or any if that is taken.",
)
def watch(directory: Path, port: int | None) -> None:
    """Follow a run in a browser, as it plays.

    It prints the page's address, and serves it to this machine alone until you press Ctrl-C.
    """
    from ..watching import watch_server
    from .display import say

    with watch_server(directory, port) as server:
        say(f"Watching {directory} at {server.url} (Ctrl-C ends it)")
        server.serve_forever()


@cli.command(
    section=_HOSTS,
    epilog=examples(
        (
            "Wait for two agents from any host. Each needs a copy of pipage.key",
            "pipage coordinator trap --bind 0.0.0.0",
        )
    ),
)
@scenario_argument
@cloup.option_group(
    "This coordinator",
    cloup.option(
        "--bind", default="127.0.0.1:7480", show_default=True, metavar="HOST[:PORT]", help="Where to listen."
    ),
    key_option,
    cloup.option("--resume", "directory", type=PATH, metavar="DIR", help="Finish this run."),
)
@settings(_ELSEWHERE)
def coordinator(scenario: str | None, bind: str, key: Path, directory: Path | None, **given: Any) -> None:
    """Be the coordinator of agents on other hosts. Makes the key if there is none."""
    from ..deploy.roles import coordinate
    from .display import show

    show(coordinate(scenario, given, bind, key, directory, _command()))


@cli.command(
    section=_HOSTS,
    epilog=examples(
        ("Join a coordinator on this machine, as any agent that it lacks", "pipage agent"),
        ("Join the one on the host named hub, as agent 2", "pipage agent --coordinator hub --name 2"),
    ),
)
@cloup.option_group(
    "This agent",
    cloup.option(
        "--coordinator",
        "address",
        default="127.0.0.1:7480",
        show_default=True,
        metavar="HOST[:PORT]",
        help="Where the coordinator listens.",
    ),
    key_option,
    cloup.option("--name", default="", help="Which agent to be; by default the first that is free."),
    cloup.option(
        "--bind",
        metavar="HOST[:PORT]",
        help="Where to listen for neighbours; by default on the interface that faces the coordinator.",
    ),
    cloup.option(
        "--advertise", metavar="HOST[:PORT]", help="Where neighbours reach this agent, if not there."
    ),
    cloup.option(
        "--learner",
        "learners",
        multiple=True,
        metavar="ALGORITHM",
        help="A node, learner or exec: command of yours that the run may use. It may be repeated.",
    ),
)
@settings({"join_timeout", "link_timeout"})
def agent(
    address: str,
    key: Path,
    name: str,
    bind: str | None,
    advertise: str | None,
    learners: tuple[str, ...],
    **given: Any,
) -> None:
    """Be one agent of a coordinator on another host."""
    from ..deploy.roles import act

    timeouts = {setting: checked(setting, value) for setting, value in given.items() if value is not None}
    act(address, key, name, bind, advertise, [one for one in learners if one], timeouts)


@cli.command(
    section=_HOSTS,
    epilog=examples(
        (
            "Six agents on a grid. `docker compose -f team.yml up` then plays the run",
            "pipage compose --agents 6 --topology grid --file team.yml",
        )
    ),
)
@scenario_argument
@cloup.option_group(
    "The compose file",
    cloup.option("--file", "-f", "file", type=PATH, help="Where to write it; by default standard output."),
    cloup.option(
        "--force/--no-force", default=None, help="Replace the compose file that --file names, never a run."
    ),
)
@settings(_ELSEWHERE - {"force"})
def compose(scenario: str | None, file: Path | None, **given: Any) -> None:
    """Write a compose file, with a container for each process."""
    from ..deploy.compose import write_compose

    write_compose(scenario, given, file)


def main() -> None:
    run_to_exit(cli)


def _command() -> str:
    return shlex.join(["pipage", *sys.argv[1:]])


def _sweep(kind: str, scenario: str | None, given: dict[str, Any]) -> None:
    forkable = stay_forkable()
    with importing():
        from ..progress import progress_bar
        from ..sweeps.sweep import start_sweep, workers_needed
        from ..sweeps.workers import WorkerGroup
        from .display import show

        forks = workers_needed(kind, scenario, given) * forkable
    with contextlib.closing(WorkerGroup()) as workers:
        workers.fork(forks)
        with progress_bar() as progress:
            path = start_sweep(kind, scenario, given, _command(), progress, workers)
    show(path)
