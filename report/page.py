"""`write_report`: a directory's results as one page that needs no network, and its figures as files."""

import base64
import csv
from pathlib import Path

from ..protocol.errors import InputError
from ..protocol.logs import warn
from ..protocol.storage import make_folder, write_atomically
from ..protocol.version import VERSION
from ..rundir.designs import DesignFolder, is_design
from ..rundir.folders import ReproductionFolder, RunFolder, SolutionFolder, SweepFolder, open_folder
from ..rundir.ownership import figure_stamp, is_free
from .canvas import house_style, rendered
from .diagram import Stretch
from .document import Page
from .templating import filled

_DAMAGE = (OSError, LookupError, TypeError, ValueError, AttributeError, csv.Error)


def write_report(path: Path, playing: bool = False, stretch: Stretch | None = None) -> Path:
    """Write report.html and figures/ in the directory of any kind of work.

    While another process is still `playing` it, the figures are left for that one to write. `stretch` is the
    part of a traced run whose messages are drawn.
    """
    folder = open_folder(Path(path).absolute())
    with house_style():
        try:
            page = _page(folder, playing, stretch or Stretch())
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{path} is damaged: {type(error).__name__}: {error}") from error
        for file in (*page.files, folder.report_file):
            if not is_free(file, folder.mark):
                raise InputError(f"{file} is not from Pipage: move it, and run `pipage report` again")
        if page.formats and not playing:
            make_folder(folder.figures)
        images = {}
        for chart in (chart for section in page.sections for chart in section.charts):
            for kind in ("svg",) if playing else page.formats:
                name = f"{chart.name}.{kind}"
                content = rendered(chart.figure, kind, figure_stamp(name))
                if not is_free(file := folder.figures / name, folder.mark):
                    warn(f"{file} is not from Pipage, so that figure was not saved.")
                elif not playing:
                    write_atomically(file, content)
                if kind == "svg":
                    images[chart.name] = base64.b64encode(content).decode()
    html = filled("page.html", ["animation.js"], page=page, images=images, version=VERSION)
    for file, content in (page.files | {folder.report_file: html.encode(errors="replace")}).items():
        write_atomically(file, content)
    return Path(path) / folder.report_file.name


def _page(
    folder: RunFolder | SweepFolder | ReproductionFolder | SolutionFolder, playing: bool, stretch: Stretch
) -> Page:
    """The page for this kind of work. Only its own module is imported, since a run waits for its report."""
    if stretch != Stretch() and not isinstance(folder, RunFolder):
        raise InputError(f"--rounds and --agents are for a run with --trace, which {folder.path} is not")
    if isinstance(folder, ReproductionFolder):
        from .reproduction.page import reproduction_page

        return reproduction_page(folder, playing)
    if isinstance(folder, SweepFolder) and folder.hunt is not None:
        from .counterexample_page import counterexample_page

        return counterexample_page(folder, playing)
    if is_design(folder):
        from .design_page import design_page

        return design_page(DesignFolder(folder.path), playing)
    if isinstance(folder, SweepFolder):
        from .sweep_page import sweep_page

        return sweep_page(folder, playing)
    if isinstance(folder, SolutionFolder):
        from .solution_page import solution_page

        return solution_page(folder)
    from .run_page import run_page

    return run_page(folder, playing, stretch)
