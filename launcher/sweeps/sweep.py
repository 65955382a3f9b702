"""Sweeps: every combination of the axes, for several seeds, streamed to trials.csv and resumable."""

import contextlib
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...agents.registry import NAMES
from ...protocol.errors import InputError
from ...protocol.logs import Progress, warn
from ...report.differences import differences
from ...report.latex import latex_table
from ...report.selection import Findings
from ...report.sweep_answers import sweep_answer
from ...rundir.folders import Row, SweepFolder
from ...rundir.inputs import fingerprints, locate_inputs
from ...rundir.results import load_sweep
from ...scenarios.config.idle import idle_faults
from ...scenarios.config.settings import SPECS, Settings
from ...scenarios.scenario_files import (
    in_memory,
    input_files,
    plain_values,
    resolve_sweep,
    to_toml,
    with_moved_inputs,
)
from ...scenarios.worlds.scenario import Inputs
from ..engines.live.checks import check_resumed_engine
from ..output import beginning, draw, writing
from ..progress import quiet
from .combinations import plan_combinations, sweep_defaults, trials_at_once
from .grid import Axes, spread_parameters
from .hunt.search import check_hunt, hunt, without_random_faults
from .naming import Naming, labels_in_full
from .player import Player
from .revisions import check_world_unchanged, outdated_trials
from .searches import check_searches, run_searches, tables_of
from .trials import PlannedTrial
from .workers import WorkerGroup


def workers_needed(kind: str, scenario: Any, given: Mapping[str, Any]) -> int:
    """How many workers to fork ahead of the plan. Memory is not checked yet, so at most one for each core.

    It loads the scenario's module, and none of the user's code.
    """
    own, _ = resolve_sweep(scenario, given, {}, NAMES)
    settings, axes = resolve_sweep(scenario, given, sweep_defaults(kind, own), NAMES)
    return min(trials_at_once(settings, axes), os.cpu_count() or 1)


def start_sweep(
    kind: str,
    scenario: Any,
    given: Mapping[str, Any],
    command: str,
    progress: Progress = quiet,
    workers: WorkerGroup | None = None,
) -> Path:
    """Plan and play a `compare` or a `stress`, and return its directory.

    `workers` are any that the caller has started already.
    """
    progress("Reading the input", 0, 0)
    own, named = resolve_sweep(scenario, given, {}, NAMES)
    settings, axes = resolve_sweep(scenario, given, sweep_defaults(kind, own), NAMES)
    if settings.find and settings.engine == "live":
        raise InputError(
            "--find compares runs that differ in one thing alone, and live runs differ by chance too: search "
            "with --engine inline, and then try what it finds with --engine live"
        )
    if settings.hunts:
        settings, axes = without_random_faults(settings, axes)
    axes = spread_parameters(settings, axes)
    settings = replace(settings, label=labels_in_full(settings, axes, strict=bool(given.get("label"))))
    inputs, selection = Inputs(), kind == "compare" and "algorithm" not in named
    trials = plan_combinations(settings, axes, inputs, selection)
    if selection:
        axes["algorithm"] = list(dict.fromkeys(trial.problem.settings.algorithm for trial in trials))
    if settings.hunts:
        check_hunt(settings, trials)
    else:
        check_searches(settings, trials)
    if settings.out:
        SweepFolder(Path(settings.out)).check_free(tables_of(settings))
    with beginning(SweepFolder, settings, kind) as folder:
        folder.begin(_record(kind, command, settings, axes, trials), to_toml(settings, axes))
        _finish(folder, settings, trials, inputs, progress, workers)
    return folder.path


def _record(kind: str, command: str, settings: Settings, axes: Axes, trials: list[PlannedTrial]) -> Row:
    """What the sweep's folder says of it before any trial is played."""
    everyone = [trial.problem.settings for trial in trials]
    sweep = {
        "kind": kind,
        "command": command,
        "trials": len(trials),
        "inputs": fingerprints(sorted({file for one in everyone for file in input_files(one)})),
        "in_memory": [name for name in SPECS if any(in_memory(name, getattr(one, name)) for one in everyone)],
        "metrics": list(dict.fromkeys(name for one in trials for name in one.problem.world.metric_names)),
        "notes": list(dict.fromkeys(note for trial in trials for note in trial.problem.notes)),
        "varied": Naming(settings, axes).varied._asdict(),
    }
    if settings.find:
        sweep["search"] = {"after": len(trials), "tolerance": settings.tolerance, "finished": False}
    if settings.hunts:  # it plays runs of its own, and keeps none of them as a trial
        sweep |= {"trials": 0, "hunt": {}}
    return sweep


def resume_sweep(path: Path, given: Mapping[str, Any], progress: Progress = quiet) -> None:
    """Play the trials that have no row yet, or that failed."""
    folder = SweepFolder(path)
    sweep = folder.record()
    with writing(folder):
        moved = locate_inputs(path, sweep)
        progress("Reading the input", 0, 0)
        settings, axes = resolve_sweep(folder.scenario_file, given, {}, NAMES)
        check_resumed_engine(resolve_sweep(folder.scenario_file, {}, {}, NAMES)[0].engine, settings.engine)
        settings = replace(settings, **with_moved_inputs(plain_values(settings), moved))
        axes |= with_moved_inputs(axes, moved)
        folder.check_free(tables_of(settings))
        inputs = Inputs()
        _finish(folder, settings, plan_combinations(settings, axes, inputs), inputs, progress)


def _finish(
    folder: SweepFolder,
    settings: Settings,
    trials: list[PlannedTrial],
    inputs: Inputs,
    progress: Progress,
    workers: WorkerGroup | None = None,
) -> None:
    """Play the trials and searches that are not done yet, and then write the answers and the report."""
    if settings.hunts:
        return hunt(folder, settings, trials, progress, workers)
    rows = {row["trial"]: row for row in folder.rows() if row["status"] == "complete"}
    outdated = outdated_trials(folder, rows, trials)
    rows = {number: row for number, row in rows.items() if number not in outdated}
    if rows and load_sweep(folder.path).status != "complete":
        check_world_unchanged(folder, [trial for trial in trials if trial.number in rows])
    folder.write_rows(rows.values())
    for number, release in outdated.items():
        folder.trial(number).set_aside(release)
    known = _warnings(
        [[*one.problem.warnings, *idle_faults(one.problem.settings, one.schedule, None)] for one in trials]
    )
    warn(*known)

    with contextlib.closing(Player(folder, settings, rows, progress, workers)) as player:
        player.play(trials, "Trials")
        tables = run_searches(settings, trials, inputs, rows, player.play)
    folder.write_rows(rows[number] for number in sorted(rows))
    played = [run for one in trials if (run := folder.trial(one.number)).summary_file.exists()]
    found = _warnings([run.summary().get("warnings", []) for run in played])
    warn(*(text for text in found if text not in known))

    folder.write_answers(tables)
    findings = Findings.of(folder)
    folder.write_answers({"differences": differences(findings.trials)})
    if findings.trials:
        folder.write_latex(latex_table(findings.trials))
    record = folder.record() | {"warnings": found, "answer": sweep_answer(findings)}
    if settings.find:
        record["search"]["finished"] = True
    folder.write_record(record)
    draw(settings, folder, progress)


def _warnings(by_trial: list[list[str]]) -> list[str]:
    """Each warning once, without any figures of one trial, which follow its last sentence in brackets."""
    counts = Counter(re.sub(r"(?<=\.) \(.*\.\)$", "", text) for texts in by_trial for text in texts)
    total = len(by_trial)
    return [
        f"In {count:,} of the {total:,} trials: {text}" if count < total else text
        for text, count in counts.items()
    ]
