"""What a resumed sweep may keep: no finished trial from a release or a world that played differently."""

import copy
import re

from ...agents.registry import REVISED_IN
from ...protocol import plugins, specs
from ...protocol.logs import warn
from ...protocol.version import VERSION
from ...rundir.folders import Row, SweepFolder
from ...scenarios.config.network_names import is_topology
from ...scenarios.world import RewardTotals
from .trials import PlannedTrial

_NETWORKS_REVISED_IN = (0, 4, 2)
"""The release since which network files are read as they are today."""


def outdated_trials(folder: SweepFolder, rows: dict[int, Row], trials: list[PlannedTrial]) -> dict[int, str]:
    """The finished trials that this release would play differently, each with the release that played it.

    There are none if all such trials have finished, since old and new results then don't mix.
    """
    revised = {trial.number: release for trial in trials if (release := _revised_in(folder, trial, rows))}
    if revised.keys() <= rows.keys():
        return {}
    outdated = {}
    for number in revised.keys() & rows.keys():
        release = tuple(map(int, re.findall(r"\d+", str(folder.trial(number).summary()["version"]))))
        if release < revised[number]:
            outdated[number] = ".".join(map(str, release))
    if outdated:
        names = " and ".join(sorted({rows[number]["algorithm"] for number in outdated}))
        warn(
            f"This release has new learners for {names}, or reads their network file differently. So as not "
            f"to mix old and new, {len(outdated):,} finished trials are played again. Their folders are "
            "kept, with the old release in their names."
        )
    return outdated


def _revised_in(folder: SweepFolder, trial: PlannedTrial, rows: dict[int, Row]) -> tuple[int, ...]:
    """The last release that may have changed this trial's result, by its learner or by its network file."""
    release = REVISED_IN.get(specs.split(plugins.short_name(trial.problem.settings.algorithm))[0], ())
    topology, network = trial.problem.settings.topology, trial.problem.network
    if is_topology(topology):
        return release
    edges = folder.trial(trial.number).record()["edges"] if trial.number in rows else None
    same = edges == list(map(list, network.edges)) and not network.wiring.has_data
    return release if same else max(release, _NETWORKS_REVISED_IN)


def check_world_unchanged(folder: SweepFolder, finished: list[PlannedTrial]) -> None:
    """Refuse to add trials if the world has changed since the last finished one."""
    if finished and (summary := folder.trial(finished[-1].number).summary())["version"] == VERSION:
        rounds = summary["rounds"]
        world = finished[-1].problem.world
        if world.adaptive:  # the check plays it, and other trials share it
            world = copy.deepcopy(world)
        world.check_unchanged(rounds, RewardTotals(summary["random_reward"] * rounds))
