"""`pipage reproduce`: each study as a sweep in studies/, then the report that judges the paper's claims."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...protocol.errors import InputError, RunError
from ...protocol.logs import Progress
from ...rundir.folders import ReproductionFolder
from ...rundir.results import load_sweep
from ...scenarios.scenario_files import resolve
from ..output import beginning, draw, writing
from ..progress import quiet
from .studies import FULL, QUICK, Sizes, Study, plan_studies
from .sweep import resume_sweep, start_sweep


def start_reproduction(
    quick: bool,
    given: Mapping[str, Any],
    command: str,
    progress: Progress = quiet,
    sizes: Sizes | None = None,
) -> Path:
    settings = resolve("harvesting", given)
    studies = plan_studies(sizes or (QUICK if quick else FULL), settings.seed)
    with beginning(ReproductionFolder, settings, "reproduce") as folder:
        record = {"command": command, "quick": quick, "seed": settings.seed}
        folder.write_record(record | {"studies": [asdict(study) for study in studies]})
        _finish(folder, studies, {name: given.get(name) for name in ("jobs", "scheduler")}, progress)
    return folder.path


def resume_reproduction(path: Path, given: Mapping[str, Any], progress: Progress = quiet) -> None:
    """Finish the studies that the directory lists, even if this release would plan others."""
    folder = ReproductionFolder(path)
    record = folder.record()
    try:
        studies = [Study(**study) for study in record["studies"]]
        sound = all(study.name.replace("-", "").isalnum() and dict(study.settings) for study in studies)
    except (KeyError, TypeError, ValueError, AttributeError):
        studies, sound = [], False
    if not sound:
        raise InputError(f"{folder.record_file} is damaged: start again with `pipage reproduce`")
    with writing(folder):
        _finish(folder, studies, given, progress)


def _finish(
    folder: ReproductionFolder, studies: list[Study], given: Mapping[str, Any], progress: Progress
) -> None:
    given = {name: value for name, value in given.items() if value is not None}
    failed = []
    for number, study in enumerate(studies, 1):
        sweep = folder.study(study.name)
        staged = _labelled(progress, f"Study {number} of {len(studies)}, {study.name}")
        if not sweep.begun:
            kind = "stress" if study.topic == "topologies" else "compare"
            # Forced, because an interrupt may have left the sweep's first file and no other.
            output = {"out": sweep.path, "force": True, "report": False}
            start_sweep(kind, "harvesting", study.settings | given | output, "", staged)
        elif load_sweep(sweep.path).status != "complete":
            resume_sweep(sweep.path, given, staged)
        if load_sweep(sweep.path).status != "complete":
            failed.append(str(sweep.trials_file))
    draw(resolve("harvesting", {}), folder, progress)
    if failed:
        raise RunError(f"some trials failed, and the report leaves them out: see {', '.join(failed)}")


def _labelled(progress: Progress, label: str) -> Progress:
    return lambda stage, done, total: progress(f"{label}: {stage.lower()}", done, total)
