"""A hunt from start to finish: survey the trials, try attempts until one fails, shrink it, and write it."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....protocol.errors import InputError
from ....protocol.logs import Progress, warn
from ....protocol.model.script import KINDS, Fault
from ....protocol.words import flag
from ....report.counterexample_answer import hunt_answer
from ....rundir.counterexample import check_free
from ....rundir.folders import SweepFolder
from ....scenarios.config.settings import Settings
from ....scenarios.worlds.simulated import Simulated
from ...output import draw
from ..pools import open_pool
from ..trials import PlannedTrial
from ..workers import WorkerGroup
from .attempts import Attempt, Survey, attempts, random_mixes
from .findings import what_was_tried, write_found
from .playing import Failure
from .runner import Runner
from .shrinking import shrink

_RIVALS = 6
"""A failure that can't be shrunk may still not be the smallest, so up to so many others are shrunk too."""
_RIVAL_MIXES = 300
"""How many random mixes are tried in search of those others."""
_SAVING_GAP = 2.0
"""The least seconds between two writes of the hunt's record."""


def check_hunt(settings: Settings, trials: list[PlannedTrial]) -> None:
    if len(settings.find or ()) > 1:
        raise InputError(
            "--find counterexample is a search of its own: ask for the others in another command"
        )
    if settings.fault_file is not None:
        raise InputError("--find counterexample chooses the faults itself: leave out --fault-file")
    if settings.kinds == ["crash"] and not any(trial.schedule.nodes for trial in trials):
        raise InputError("--kinds crash is for nodes, and a learner can't crash: name other kinds")
    if settings.out:
        check_free(SweepFolder(Path(settings.out)))
    if settings.engine != "inline":
        warn(f"--engine {settings.engine} is only for the replay: the search itself plays inline.")


def without_random_faults(
    settings: Settings, axes: dict[str, list[Any]]
) -> tuple[Settings, dict[str, list[Any]]]:
    """Leave out --loss and --duplicate, whose faults a counterexample would not list."""
    for name in ("loss", "duplicate"):
        if any(axes.get(name, [getattr(settings, name)])):
            warn(f"{flag(name)} is left out: the search chooses the messages itself, at every rate.")
    others = {axis: values for axis, values in axes.items() if axis not in ("loss", "duplicate")}
    return replace(settings, loss=0.0, duplicate=0.0), others


def hunt(
    folder: SweepFolder,
    settings: Settings,
    trials: list[PlannedTrial],
    progress: Progress,
    workers: WorkerGroup | None,
) -> None:
    """Begin the hunt in `folder`, or go on from where its record stands.

    `workers` are any that the caller has started already.
    """
    if not (record := folder.record())["search"]["finished"]:
        warnings = list(dict.fromkeys(text for trial in trials for text in trial.problem.warnings))
        warn(*warnings)
        folder.write_record(record | {"warnings": warnings})
        folder.write_rows([])
        with contextlib.closing(open_pool(settings, workers)) as pool:
            runner = Runner(pool, trials, settings.time_limit, lambda text: progress(text, 0, 0))
            _Hunt(folder, settings, runner, progress).run()
    draw(settings, folder, progress)


class _Hunt:
    def __init__(self, folder: SweepFolder, settings: Settings, runner: Runner, progress: Progress) -> None:
        self.folder, self.settings, self.runner, self.progress = folder, settings, runner, progress
        self.trials, self.record = runner.trials, folder.record()
        self.state: dict[str, Any] = self.record["hunt"]
        """The runs and seconds spent on the hunt so far, and the smallest failure that it has."""
        self.saved = time.monotonic()
        self.kinds = settings.kinds or list(KINDS)
        combinations = [trial.combination for trial in self.trials]
        self.firsts = [n for n, one in enumerate(combinations) if not n or one != combinations[n - 1]]
        """The index of each combination's first trial."""

    def run(self) -> None:
        self.progress("Playing with no fault", 0, 0)
        if isinstance(surveys := self.runner.surveys(), Failure):
            return self._finish(surveys, [])
        found = None
        if saved := self.state.get("failure"):
            found = self.runner.first_failure(
                [Attempt(saved["trial"], list(map(Fault._make, saved["faults"])))]
            )
        failure = found[1] if found else self._seek(surveys)
        self._finish(failure and self._smallest(failure, surveys), surveys)

    def _seek(self, surveys: list[Survey]) -> Failure | None:
        """Try attempts in order until one fails, or until the runs or the time are used up."""
        state, settings = self.state, self.settings
        state |= {"runs": state.get("runs", 0), "seconds": state.get("seconds", 0.0)}
        stream = itertools.islice(attempts(surveys, self.firsts, self.kinds), state["runs"], settings.runs)
        began = time.monotonic() - state["seconds"]
        while settings.runs or state["seconds"] < settings.time_limit:
            if settings.runs:
                self.progress("Looking for a failure", state["runs"], settings.runs)
            else:
                self.progress(
                    "Looking for a failure, in seconds", int(state["seconds"]), int(settings.time_limit)
                )
            if not (batch := list(itertools.islice(stream, self.runner.batch_size))):
                break
            found = self.runner.first_failure(batch)
            state["runs"] += found[0] + 1 if found else len(batch)
            state["seconds"] = round(time.monotonic() - began, 1)
            if found:
                self._keep(found[1])
                return found[1]
            self._save()
        return None

    def _smallest(self, failure: Failure, surveys: list[Survey]) -> Failure:
        """Shrink it and a few rivals, and keep the one with the fewest faults."""
        best = self._shrunk(failure)
        rivals = itertools.islice(self._rivals(best, surveys), _RIVALS)
        while len(best.faults) > 2 and (rival := next(rivals, None)):
            best = min(best, self._shrunk(rival), key=lambda one: len(one.faults))
        first = max(n for n in self.firsts if n <= best.trial)  # its seed is the one that the user gave
        if first != best.trial and (found := self.runner.first_failure([Attempt(first, best.faults)])):
            return self._shrunk(found[1])
        return best

    def _rivals(self, failure: Failure, surveys: list[Survey]) -> Iterator[Failure]:
        """Other failures with the same kinds of fault, near the same links, within half the time limit."""
        kinds = [kind for kind in self.kinds if any(fault.kind == kind for fault in failure.faults)]
        if links := sorted({(one.sender, one.receiver) for one in failure.faults if one.kind != "crash"}):
            surveys = [survey._replace(links=links) for survey in surveys]  # half the mixes keep to a link
        left = list(itertools.islice(random_mixes(surveys, kinds, self.state["runs"]), _RIVAL_MIXES))
        deadline = math.inf if self.settings.runs else time.monotonic() + self.settings.time_limit / 2
        while left and time.monotonic() < deadline:
            self.progress("Looking for a smaller failure", 0, 0)
            batch = left[: self.runner.batch_size]
            if found := self.runner.first_failure(batch):
                left = left[found[0] + 1 :]
                yield found[1]
            else:
                left = left[len(batch) :]

    def _shrunk(self, failure: Failure) -> Failure:
        """Shrink a failure, and record the smallest so far, from which a resumed hunt goes on."""
        for smaller in itertools.chain([failure], shrink(failure, self.runner.first_failure)):
            failure = smaller
            self.progress(f"Shrinking a failure: {len(failure.faults):,} faults left", 0, 0)
            if len(failure.faults) < len(self.state["failure"]["faults"]):
                self._keep(failure)
        return failure

    def _keep(self, failure: Failure) -> None:
        self.state["failure"] = {"trial": failure.trial, "faults": failure.faults}
        self._save()

    def _save(self) -> None:
        if time.monotonic() - self.saved > _SAVING_GAP:
            self.folder.write_record(self.record)
            self.saved = time.monotonic()

    def _finish(self, failure: Failure | None, surveys: list[Survey]) -> None:
        state, worlds = self.state, [trial.problem.world for trial in self.trials]
        if failure:
            state["found"] = write_found(self.folder, self.runner, failure)
        else:
            state |= what_was_tried(surveys, self.firsts, self.kinds, state["runs"])
        state.pop("failure", None)
        state["seeds"] = len(self.trials) // len(self.firsts)
        state["checked"] = all(isinstance(one, Simulated) and "check" in one.start().hooks for one in worlds)
        self.record["search"]["finished"] = True
        self.folder.write_record(self.record | {"answer": hunt_answer(self.folder, state)})
