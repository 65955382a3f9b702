"""One trial of a sweep, as a worker runs it. All that it needs comes with it: no shared file system."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...coordinator.offline.best import Best, best_fixed_set
from ...protocol import plugins
from ...protocol.arrays import Floats
from ...protocol.axes import AXES
from ...protocol.model.schedule import Schedule
from ...protocol.storage import unsynced
from ...rundir.folders import TRIAL_COLUMNS, TRIAL_MEASURES, Row, RunFolder, metric_columns
from ...scenarios.problem import Problem, world_variant
from ...scenarios.scenario_files import with_moved_inputs
from ...scenarios.worlds.simulated import Simulated
from ...scenarios.worlds.tabular import TableWorld
from ..runs import play


class Shared(NamedTuple):
    """What depends on the world and its seed alone, and so is worked out once for several trials."""

    best: Best | None = None
    random_rewards: list[float] | None = None
    """The reward of random play in each round of a user's world."""
    random_values: Floats | None = None
    """The value of random play for each row of a table."""


@dataclass(frozen=True)
class PlannedTrial:
    number: int
    problem: Problem
    schedule: Schedule
    labels: Row
    """How tables show its algorithm, topology and fault, and any varied setting that is not in `AXES`."""
    sources: dict[str, bytes] = field(default_factory=dict)
    """The files of the user's algorithms, for a worker on another machine."""
    parameters: Row = field(default_factory=dict)
    """Its value of each parameter that the sweep varies, by column."""

    @property
    def world_key(self) -> Any:
        """Equal for trials that have the same `Shared`; None where there is nothing to share."""
        world, settings = self.problem.world, self.problem.settings
        key = world_variant(settings), world.ground_set.ids, world.team, world.horizon
        if isinstance(world, Simulated):
            return (*key, world.seed) if world.repeatable else None
        if world.adaptive or settings.method == "none":
            return None
        return *key, world.seed if world.seeded else None, settings.method, settings.time_limit

    @property
    def axes(self) -> tuple[str, ...]:
        """The columns that tell its combination from the sweep's others."""
        return tuple(dict.fromkeys((*AXES, *self.labels)))

    @property
    def combination(self) -> Row:
        return {axis: getattr(self.problem.settings, axis) for axis in AXES} | self.labels | self.parameters

    def row(self, summary: dict[str, Any] | None, error: str | None = None) -> Row:
        """Its row of trials.csv, from its run's summary, or else from the error that it failed with."""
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
            if air := summary["air"]:
                row |= {"air_time": air["busiest_share"], "collided": air["collided"]}
        names, metrics = self.problem.world.metric_names, summary["metrics"] if summary else {}
        row |= zip(metric_columns(names), map(metrics.get, names), strict=True)
        return dict.fromkeys(TRIAL_COLUMNS) | row


def find_shared(trial: PlannedTrial) -> Shared:
    world, settings = trial.problem.world, trial.problem.settings
    if isinstance(world, Simulated):
        return Shared(random_rewards=[world.random_reward(round_) for round_ in range(world.horizon)])
    best = best_fixed_set(world, settings.method, settings.time_limit)
    return Shared(best, random_values=world.random_values if isinstance(world, TableWorld) else None)


@contextlib.contextmanager
def installed(trial: PlannedTrial) -> Iterator[tuple[Problem, Path]]:
    """The trial's problem, with the user's algorithms where this machine finds them, and a scratch folder."""
    problem = trial.problem
    with tempfile.TemporaryDirectory(prefix="pipage-") as scratch:
        if moved := plugins.install(trial.sources, Path(scratch)):
            named = {name: getattr(problem.settings, name) for name in ("algorithm", "assign")}
            problem = replace(problem, settings=replace(problem.settings, **with_moved_inputs(named, moved)))
        yield problem, Path(scratch)


def play_trial(trial: PlannedTrial, shared: Shared | None) -> dict[str, bytes]:
    """Play the trial, and return the files of its run directory by relative path."""
    problem, shared = trial.problem, shared or Shared()
    if shared.random_rewards and isinstance(problem.world, Simulated):
        problem.world.random_rewards = shared.random_rewards
    if shared.random_values is not None and isinstance(problem.world, TableWorld):
        problem.world.random_values = shared.random_values
    with installed(trial) as (problem, scratch), unsynced():
        folder = RunFolder(scratch / "run")
        folder.path.mkdir()
        play(problem, trial.schedule, folder, best=shared.best, checkpoints=False)
        return folder.contents()
