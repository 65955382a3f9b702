"""What every kind of work does with its directory: lock it, and draw its report."""

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

from ..protocol.errors import LearnerError, RunError
from ..protocol.logs import Progress, shown_path
from ..rundir.claiming import claim, clear, fresh_path
from ..rundir.folders import Folder
from ..rundir.ownership import is_ours
from ..scenarios.config.settings import Settings
from ..scenarios.scenario_files import input_files

AnyFolder = TypeVar("AnyFolder", bound=Folder)


@contextlib.contextmanager
def beginning(kind: type[AnyFolder], settings: Settings, label: str) -> Iterator[AnyFolder]:
    """Lock and clear the folder for new work: --out, or a new one with `label` in its name."""
    folder = kind(Path(settings.out) if settings.out else fresh_path(label))
    with writing(folder):
        clear(
            folder, input_files(settings), force=settings.force, report=settings.report, trace=settings.trace
        )
        yield folder


@contextlib.contextmanager
def writing(folder: Folder) -> Iterator[None]:
    """Lock the folder. If the work ends early, on a full disk too, the error says how to resume it."""
    with claim(folder.path):
        try:
            try:
                yield
            except OSError as error:
                raise RunError(f"{error.filename or folder.path}: {error.strerror or error}") from error
        except (RunError, KeyboardInterrupt) as error:
            if folder.begun and not isinstance(error, LearnerError):
                place = shlex.quote(shown_path(folder.path))
                error.__notes__ = [f"Finished work is kept. To go on: pipage resume {place}"]
            raise


def draw(settings: Settings, folder: Folder, progress: Progress) -> None:
    """Write the report, unless --no-report says not to.

    One that `pipage report` drew during the work is always replaced, as it says that the work is unfinished.
    """
    if settings.report or is_ours(folder.report_file, folder.mark):
        progress("Drawing the report", 0, 0)
        from ..report.page import write_report

        write_report(folder.path)
