"""One trial of a sweep, as a worker runs it. All that it needs comes with it: no shared file system."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...coordinator.offline.best import Best, best_fixed_set
from ...protocol import plugins
from ...protocol.axes import AXES
from ...protocol.model.schedule import Schedule
from ...rundir.folders import TRIAL_COLUMNS, TRIAL_MEASURES, Row, RunFolder
from ...scenarios.problem import Problem
from ..runs import play


@dataclass(frozen=True)
class PlannedTrial:
    number: int
    problem: Problem
    schedule: Schedule
    labels: dict[str, str]
    """The algorithm and the topology, as the tables name them."""
    learner_source: bytes | None = None
    """The user's learner file, for a worker on another machine."""

    @property
    def world_key(self) -> Any:
        """Equal for trials whose best fixed set is the same; None where there is none to share."""
        world = self.problem.world
        seed = world.seed if world.seeded else None
        unshared = world.adaptive or self.problem.settings.method == "none"
        return None if unshared else (world.ground_set.ids, world.team, world.horizon, seed)

    @property
    def combination(self) -> Row:
        return {axis: getattr(self.problem.settings, axis) for axis in AXES} | self.labels

    def row(self, summary: dict[str, Any] | None, error: str | None = None) -> Row:
        network = self.problem.network
        row = self.combination | {
            "trial": self.number,
            "seed": self.problem.settings.seed,
            "status": "failed",
            "edges": len(network.edges),
            "diameter": network.diameter,
            "error": error and " ".join(error.split()),
        }
        if summary:
            row |= {key: summary[key] for key in ("status", "digest", *TRIAL_MEASURES)}
            if best := summary["best"]:
                row |= {"best_value": best["value"], "best_exact": best["exact"]}
        return {column: row.get(column) for column in TRIAL_COLUMNS}


def find_best(trial: PlannedTrial) -> Best:
    settings = trial.problem.settings
    return best_fixed_set(trial.problem.world, settings.method, settings.time_limit)


def play_trial(trial: PlannedTrial, best: Best | None) -> dict[str, bytes]:
    """The files of the trial's run directory, by relative path."""
    problem = trial.problem
    with tempfile.TemporaryDirectory(prefix="pipage-") as scratch:
        folder = RunFolder(Path(scratch, "run"))
        folder.path.mkdir()
        if trial.learner_source and (file := plugins.file_of(problem.settings.algorithm)):
            (copy := Path(scratch, file.name)).write_bytes(trial.learner_source)
            algorithm = problem.settings.algorithm.replace(str(file), str(copy), 1)
            problem = replace(problem, settings=replace(problem.settings, algorithm=algorithm))
        play(problem, trial.schedule, folder, best=best, checkpoints=False)
        return folder.contents()
