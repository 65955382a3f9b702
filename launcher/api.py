"""The Python functions. Every keyword is a setting: a flag's name with underscores."""

import contextlib
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ..protocol.checks import split_list
from ..protocol.logs import warn
from ..report.counterexample_answer import failed_test
from ..rundir.folders import SweepFolder
from ..rundir.results import Design, Run, Solution, Sweep, load_design, load_run, load_sweep
from ..scenarios.config.idle import idle_without_files
from ..scenarios.config.settings import Settings
from ..scenarios.readers.cells.source_table import DOUBT
from ..scenarios.scenario_files import resolve, resolve_sweep
from .host import open_standard_streams
from .keywords import DesignKeywords, RunKeywords, SolveKeywords, SweepKeywords
from .progress import progress_lines
from .runs import start_run
from .solving import start_solve
from .sweeps.sweep import start_sweep

Scenario = str | PathLike[str] | None


def run(scenario: Scenario = None, **settings: Unpack[RunKeywords]) -> Run:
    """Launch a team of agents, on this machine or on the Dask cluster of `scheduler`, and play one run.

    Args:
        scenario: A name from `pipage list scenarios`, or a TOML file. Without it, the keywords describe the
            problem; if they name no data either, it is `harvesting`.
        **settings: Any flag of `pipage run`, with `_` for `-`. A keyword wins over the file, and None means
            "not given". `events`, `sites` and `table` also take data frames and arrays, `topology` a NetworkX
            graph, `objective` a function, `world` a subclass of `World` and `algorithm` one of `Node` or
            `Learner`.

    Returns:
        The run's measures and its recommendation. Files and a report are kept only if `out` names a
        directory.

    Raises:
        InputError: A setting or an input is wrong, or the run would not fit on this machine.
        RunError: The run began and could not finish.

    Examples:
        >>> run = pipage.run("trap", algorithm="feasible", horizon=200, engine="inline")
        >>> run.status, run.infeasible_plays
        ('complete', 0)
    """
    given = _with_names(dict(settings))
    with _output(resolve(scenario, given)) as (output, keep), progress_lines(stalls_only=True) as progress:
        played = load_run(start_run(resolve(scenario, given | output), "", progress))
        _warn_of_doubts(played.summary["notes"])
        return keep(played)


def solve(scenario: Scenario = None, **settings: Unpack[SolveKeywords]) -> Solution:
    """Find the best fixed set, offline: the sites that earn most if they are played in every round.

    Args:
        scenario: A built-in scenario or a TOML file, as for `run`. What a file says about play is ignored.
        **settings: Any flag of `pipage solve`, with `_` for `-`. Data may be in memory, as for `run`.

    Returns:
        The sites, their mean value in a round, and whether they are proven optimal. If `out` names a
        directory, it gets the sites as CSV and GeoJSON, each demand point's site, and a report with a map.

    Raises:
        InputError: A setting or an input is wrong, or the rounds depend on what is played.

    Examples:
        >>> best = pipage.solve(sites=["ab", "bc", "d"], budget=2, objective=lambda s: len(set("".join(s))))
        >>> best.value, best.exact
        (3.0, True)
    """
    solved = start_solve(resolve(scenario, settings), settings)
    _warn_of_doubts(solved.notes)
    return solved.solution


def compare(scenario: Scenario = None, **settings: Unpack[SweepKeywords]) -> Sweep:
    """Play several algorithms against the same adversary, each with the same seeds.

    Args:
        scenario: A built-in scenario or a TOML file, as for `run`.
        **settings: Any flag of `pipage compare`, with `_` for `-`. `algorithm`, `topology`, `fault`, `world`
            and any number but a budget may be lists, and `vary` maps any setting or parameter to a list, as
            in `{"budget": [1, 2], "algorithm.p": [0.1, 0.5]}`. Every combination is played `trials` times
            (5). Without `algorithm`, a selection of the built-in ones plays.

    Returns:
        A row for each trial, the `differences` in reward, and an `answer` in words. Files and a report are
        kept only if `out` names a directory. A trial that fails raises nothing: its row and `Sweep.status`
        say so.

    Raises:
        InputError: A setting or an input is wrong in any combination. Nothing has been played by then.
        RunError: The sweep as a whole could not go on.

    Examples:
        >>> sweep = pipage.compare("trap", algorithm=["feasible", "random"], horizon=50, trials=1)
        >>> [row["algorithm"] for row in sweep.trials]
        ['feasible', 'random']
    """
    return _sweep("compare", scenario, dict(settings))


def stress(scenario: Scenario = None, **settings: Unpack[SweepKeywords]) -> Sweep:
    """Play an algorithm on several networks, team sizes and faults, each with the same seeds.

    Args:
        scenario: A built-in scenario or a TOML file, as for `run`.
        **settings: Any flag of `pipage stress`, with `_` for `-`, and with lists as for `compare`. By default
            `topology` is ring, grid, random and complete, or else the scenario's own, ring and complete, and
            `trials` is 3. `find` searches for a breaking point, the weakest part, the best radio range or a
            counterexample, on the scenario's topology and 5 seeds.

    Returns:
        As from `compare`. A search adds `limits`, `weakest`, `ranges` or `counterexample`.

    Raises:
        InputError: A setting or an input is wrong in any combination. Nothing has been played by then.
        RunError: The sweep as a whole could not go on.

    Examples:
        >>> sweep = pipage.stress("trap", topology="ring", loss=[0, 0.5], horizon=50, trials=1)
        >>> [row["dropped"] > 0 for row in sweep.trials]
        [False, True]
    """
    return _sweep("stress", scenario, dict(settings))


def assert_no_counterexample(scenario: Scenario = None, **settings: Unpack[SweepKeywords]) -> Sweep:
    """Look for a counterexample, as `stress` does, and fail the test that calls this if there is one.

    Args:
        scenario: A built-in scenario or a TOML file, as for `run`.
        **settings: As for `stress`, without `find`. Unless you give `runs` or `time_limit`, it tries 1,000
            runs. They are the same ones every time, so the test can't fail by chance.

    Returns:
        The search, whose `answer` says how much was tried.

    Raises:
        AssertionError: Some faults make the team break a budget, fail `World.check` or raise. The text says
            what happened, and lists the faults in the form that `run` takes as `fault_file`.
        InputError: A setting or an input is wrong.

    Examples:
        >>> pipage.assert_no_counterexample("cameras", agents=3, algorithm="dsa", horizon=5, runs=20).status
        'complete'
    """
    __tracebackhide__ = True  # pytest then shows the user's line, and not this one
    given: dict[str, Any] = {"runs": None if settings.get("time_limit") else 1000, **settings}
    with _finished_sweep("stress", scenario, given | {"find": "counterexample"}) as (sweep, folder):
        if sweep.counterexample is None:
            return sweep
        failure = failed_test(folder)
    raise AssertionError(failure)


def design(scenario: Scenario = None, **settings: Unpack[DesignKeywords]) -> Design:
    """Choose the links to build, and judge them against others on seeds that had no say in the choice.

    Args:
        scenario: A built-in scenario or a TOML file, as for `run`.
        **settings: Any flag of `pipage design`, with `_` for `-`. `links` is required. `candidates` takes
            whatever `topology` does, and `relays` whatever `sites` does. `trials` is the number of seeds
            that judge the design (10).

    Returns:
        The `links`, a `network` that `topology` takes, what it earns beside its rivals, and an `answer` in
        words. Files and a report are kept only if `out` names a directory.

    Raises:
        InputError: A setting or an input is wrong. Nothing has been played by then.
        RunError: A trial failed.

    Examples:
        >>> found = pipage.design("cameras", agents=6, links=4, horizon=10, trials=2)
        >>> len(found.links)
        4
    """
    from .design.work import start_design  # NetworkX and SciPy are slow to load

    given = _with_names(dict(settings))
    with _output(resolve(scenario, given)) as (output, keep), progress_lines(stalls_only=True) as progress:
        path = start_design(scenario, given | output, "", progress)
        _warn_of_doubts(SweepFolder(path).record()["notes"])
        return keep(load_design(path))


def _sweep(kind: str, scenario: Scenario, given: dict[str, Any]) -> Sweep:
    with _finished_sweep(kind, scenario, given) as (sweep, _):
        return sweep


@contextlib.contextmanager
def _finished_sweep(
    kind: str, scenario: Scenario, given: dict[str, Any]
) -> Iterator[tuple[Sweep, SweepFolder]]:
    """The finished sweep, and its folder, which may be gone afterwards."""
    if given.get("algorithm") is not None:
        given["algorithm"] = [_by_name(algorithm) for algorithm in split_list(given["algorithm"])]
    with (
        _output(resolve_sweep(scenario, given, {})[0]) as (output, keep),
        progress_lines(stalls_only=True) as progress,
    ):
        path = start_sweep(kind, scenario, given | output, "", progress)
        _warn_of_doubts(SweepFolder(path).record()["notes"])
        yield keep(load_sweep(path)), SweepFolder(path)


@contextlib.contextmanager
def _output(settings: Settings) -> Iterator[tuple[dict[str, Any], Callable[[Any], Any]]]:
    """Where a call writes: in `out`, or else in a temporary folder that is removed afterwards.

    Gives the settings to add for that, and a function that takes a temporary folder out of the result.
    """
    open_standard_streams()
    if settings.out:
        yield {}, lambda result: result
        return
    warn(*idle_without_files(settings))
    with tempfile.TemporaryDirectory(prefix="pipage-") as scratch:
        try:
            yield {"out": Path(scratch), "report": False}, lambda result: replace(result, directory=None)
        except BaseException as error:
            error.__notes__ = []  # they speak of resuming a directory that is about to go
            raise


def _warn_of_doubts(notes: Iterable[str]) -> None:
    """A Python call prints no notes on its input, but a guess that could be wrong must be said."""
    warn(*(note.removeprefix(DOUBT) for note in notes if note.startswith(DOUBT)))


def _with_names(given: dict[str, Any]) -> dict[str, Any]:
    """The settings, with each importable class in `algorithm` and `assign` replaced by its name."""
    if "algorithm" in given:
        given["algorithm"] = _by_name(given["algorithm"])
    if isinstance(assigned := given.get("assign"), Mapping):
        given["assign"] = {name: _by_name(node) for name, node in assigned.items()}
    return given


def _by_name(learner: Any) -> Any:
    """A learner class as `module:Class`, where another process could import it by that name."""
    if isinstance(learner, type) and learner.__module__ != "__main__":
        if getattr(sys.modules.get(learner.__module__), learner.__name__, None) is learner:
            return f"{learner.__module__}:{learner.__name__}"
    return learner
