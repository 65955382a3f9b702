"""Playing a sweep's trials in batches, and keeping each one's directory and row as it ends."""

from collections.abc import Callable
from typing import Any

from ...coordinator.metrics.recorder import describe_problem
from ...protocol.errors import InputError, RunError
from ...protocol.logs import Progress
from ...protocol.storage import unsynced
from ...rundir.folders import Row, SweepFolder
from ...scenarios.config.settings import Settings
from .dispatch import outcomes
from .pools import Pool, open_pool
from .trials import PlannedTrial, Shared, play_trial
from .workers import WorkerGroup


class Player:
    """Plays batches of trials, on workers that start with the first and stay for the next."""

    def __init__(
        self,
        folder: SweepFolder,
        settings: Settings,
        rows: dict[int, Row],
        progress: Progress,
        workers: WorkerGroup | None,
    ) -> None:
        self.folder, self.settings, self.rows, self.progress = folder, settings, rows, progress
        self.workers = workers
        self.pool: Pool | None = None
        self.shared: dict[Any, Shared] = {}

    def play(
        self, trials: list[PlannedTrial], stage: str, play: Callable[..., dict[str, bytes]] = play_trial
    ) -> None:
        """Play the trials that have no row yet. `play` is the function that a worker calls for each."""
        if not (waiting := [trial for trial in trials if trial.number not in self.rows]):
            return
        if (last := waiting[-1].number) > (record := self.folder.record())["trials"]:
            self.folder.write_record(record | {"trials": last})
        done = len(trials) - len(waiting)

        def show(stage: str = stage) -> None:
            self.progress(stage, done, len(trials))

        show()
        self.pool = self.pool or open_pool(self.settings, self.workers)
        for trial, outcome in outcomes(self.pool, waiting, show, self.shared, play):
            self.rows[trial.number] = _keep(self.folder, trial, outcome)
            self.folder.append_row(self.rows[trial.number])
            done += 1
            show()

    def close(self) -> None:
        if self.pool:
            self.pool.close()


def _keep(folder: SweepFolder, trial: PlannedTrial, outcome: dict[str, bytes] | BaseException) -> Row:
    """Write a trial's run directory, and return its row."""
    if isinstance(outcome, BaseException):
        ours = isinstance(outcome, InputError | RunError)
        return trial.row(None, str(outcome) if ours else f"{type(outcome).__name__}: {outcome}")
    run = folder.trial(trial.number)
    run.write_contents(outcome)
    with unsynced():
        describe_problem(run, trial.problem, f"pipage run {run.scenario_file.name}")
    return trial.row(run.summary())
