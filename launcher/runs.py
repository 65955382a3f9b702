"""One run from start to finish: plan it, claim its directory, bring up an engine, and play."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..agents.runtime.inline import InlineTeam
from ..coordinator.engine import Engine, briefings
from ..coordinator.loop import Coordinator
from ..coordinator.metrics.frames import Frames
from ..coordinator.metrics.recorder import Recorder, describe_problem
from ..coordinator.offline.best import Best
from ..protocol.errors import InputError
from ..protocol.logs import Progress, log, warn
from ..protocol.model.schedule import Schedule
from ..rundir.folders import RunFolder
from ..rundir.inputs import locate_inputs
from ..rundir.streams import drop_checkpoint
from ..scenarios.config.idle import idle_faults
from ..scenarios.config.settings import Settings
from ..scenarios.problem import Problem, build_problem
from ..scenarios.scenario_files import plain_values, resolve, with_moved_inputs
from .engines.dask_client import connect, disconnect
from .engines.live.checks import check_resumed_engine
from .output import beginning, draw, writing
from .planning import algorithms_of, plan, with_warnings
from .progress import quiet

if TYPE_CHECKING:
    from ..coordinator.server.listener import Listener


class Hosts(NamedTuple):
    """Where the agents are: behind a listener, on the cluster of a Dask client, or else on this machine."""

    listener: "Listener | None" = None
    client: Any = None


_HERE = Hosts()


def start_run(
    settings: Settings, command: str, progress: Progress = quiet, remote: "Listener | None" = None
) -> Path:
    """Play a new run, and return its directory. Agents join through `remote`, or else are started here."""
    progress("Reading the input", 0, 0)
    problem, schedule = _prepare(settings, bool(remote))
    with (
        _hosts(settings, remote) as hosts,
        beginning(RunFolder, settings, settings.scenario or "run") as folder,
    ):
        describe_problem(folder, problem, command)
        _play_with_warnings(problem, schedule, folder, progress, hosts)
        draw(settings, folder, progress)
    return folder.path


def resume_run(
    path: Path, given: dict[str, Any], progress: Progress = quiet, remote: "Listener | None" = None
) -> None:
    settings, folder = settings_of(path, given), RunFolder(path)
    with writing(folder):
        if folder.complete:
            drop_checkpoint(folder)
        else:
            moved = locate_inputs(path, folder.record())
            progress("Reading the input", 0, 0)
            settings = replace(settings, **with_moved_inputs(plain_values(settings), moved))
            problem, schedule = _prepare(settings, bool(remote))
            with _hosts(settings, remote) as hosts:
                _play_with_warnings(problem, schedule, folder, progress, hosts)
        draw(settings, folder, progress)


def _prepare(settings: Settings, remote: bool) -> tuple[Problem, Schedule]:
    problem = build_problem(settings)
    schedule = plan(problem, local=not (remote or _on_cluster(settings)))
    return with_warnings(problem, schedule, settings, remote=remote), schedule


def _on_cluster(settings: Settings) -> bool:
    return bool(settings.scheduler) and settings.engine == "processes"


@contextlib.contextmanager
def _hosts(settings: Settings, remote: "Listener | None") -> Iterator[Hosts]:
    client = connect(settings) if _on_cluster(settings) and not remote else None
    try:
        yield Hosts(remote, client)
    finally:
        if client:
            disconnect(client)


def _play_with_warnings(
    problem: Problem, schedule: Schedule, folder: RunFolder, progress: Progress, hosts: Hosts
) -> None:
    """Play, and give each warning as soon as it is known: some before the run, and the rest after it."""
    known = [*problem.warnings, *idle_faults(problem.settings, schedule, None)]
    warn(*known)
    play(problem, schedule, folder, progress, hosts=hosts)
    warn(*(text for text in folder.summary()["warnings"] if text not in known))


def settings_of(path: Path, given: dict[str, Any]) -> Settings:
    """The settings of the run in `path`, with those `given` in place of its own."""
    folder = RunFolder(path)
    if not folder.begun:
        raise InputError(
            f"{path} holds no run to resume: it lacks {folder.mark} or {folder.scenario_file.name}"
        )
    settings = resolve(folder.scenario_file, given)
    check_resumed_engine(resolve(folder.scenario_file, {}).engine, settings.engine)
    return settings


def play(
    problem: Problem,
    schedule: Schedule,
    folder: RunFolder,
    progress: Progress = quiet,
    *,
    hosts: Hosts = _HERE,
    best: Best | None = None,
    checkpoints: bool = True,
) -> None:
    """Start an engine, and play the run into `folder`.

    `best` is the best fixed set, if it is known already. Without `checkpoints`, as in a sweep's trial, no
    frames for the animation are kept either.
    """
    folder.coordinator_log.parent.mkdir(exist_ok=True)
    with _logging(folder.coordinator_log, echo=bool(hosts.listener)) as note:
        recorder = Recorder(folder, problem, schedule, Frames(problem, schedule) if checkpoints else None)
        coordinator = _coordinator_for(problem.settings)(problem, schedule, recorder, progress, note, best)
        with _engine(problem, schedule, folder, hosts, note, progress) as engine:
            coordinator.run(engine, checkpoints)
        note("the run is complete")


def _coordinator_for(settings: Settings) -> type[Coordinator]:
    if settings.engine != "live":
        return Coordinator
    from ..coordinator.live.loop import LiveCoordinator

    return LiveCoordinator


def _engine(
    problem: Problem,
    schedule: Schedule,
    folder: RunFolder,
    hosts: Hosts,
    note: Callable[[str], None],
    progress: Progress,
) -> contextlib.AbstractContextManager[Engine]:
    """The engine that the settings ask for. Each is imported late: sockets and asyncio are slow to load."""
    settings, algorithms = problem.settings, algorithms_of(problem)
    team = briefings(problem, schedule, getattr(algorithms[0].kind, "needs_team", False))

    def waiting(phrase: str) -> None:
        progress(phrase, 0, 0)

    if settings.engine == "live":
        from ..coordinator.live.server import LiveServer
        from .engines.live.team import live_team

        agents = [briefing for (briefing,) in team]
        if hosts.listener:
            return contextlib.nullcontext(LiveServer(hosts.listener, problem, agents, note, waiting))
        return live_team(problem, agents, folder, note, waiting)
    if hosts.listener:
        from ..coordinator.server.team_server import TeamServer

        return contextlib.nullcontext(
            TeamServer(hosts.listener, team, settings.restarts, settings.join_timeout, note, waiting=waiting)
        )
    if hosts.client:
        from .engines.dask_team import cluster_team

        return cluster_team(hosts.client, team, settings, folder, note, waiting)
    if settings.engine == "processes":
        from .engines.processes import local_team

        return local_team(team, settings, folder, note, waiting)
    return contextlib.closing(InlineTeam(team[0], algorithms))


@contextlib.contextmanager
def _logging(path: Path, echo: bool) -> Iterator[Callable[[str], None]]:
    """Gives a function that logs a line to the file and, with `echo`, to stderr. An error is logged too."""
    file = path.open("a", encoding="utf-8")

    def note(text: str) -> None:
        for target in (file, sys.stderr) if echo else (file,):
            log(target, text)

    try:
        yield note
    except BaseException as error:
        log(file, str(error) or "interrupted")
        raise
    finally:
        with contextlib.suppress(OSError):
            file.close()
