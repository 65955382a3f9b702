"""`pipage resume`: finishing whichever kind of work a directory holds."""

from pathlib import Path
from typing import Any

from ..protocol.errors import InputError
from ..protocol.logs import Progress
from ..rundir.designs import is_design
from ..rundir.folders import ReproductionFolder, SolutionFolder, SweepFolder, open_folder
from .progress import quiet
from .runs import resume_run
from .sweeps.sweep import resume_sweep


def resume_any(path: Path, given: dict[str, Any], progress: Progress = quiet) -> None:
    if isinstance(folder := open_folder(path), ReproductionFolder):
        from .sweeps.reproduce import resume_reproduction

        resume_reproduction(path, given, progress)
    elif isinstance(folder, SolutionFolder):
        raise InputError(f"{path} holds an answer of `pipage solve`, which has nothing to resume")
    elif is_design(folder):
        from .design.work import resume_design

        resume_design(path, given, progress)
    elif isinstance(folder, SweepFolder):
        resume_sweep(path, given, progress)
    else:
        resume_run(path, given, progress)
