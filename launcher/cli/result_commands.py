"""The commands that finish, draw or follow the work in a result directory."""

import re
from pathlib import Path
from typing import Any

import click
import cloup

from ...protocol.checks import split_list
from ...protocol.errors import InputError
from ...scenarios.config.settings import in_groups
from .flags import PATH, Command, examples, flags

_directory_argument = cloup.argument(
    "directory", type=PATH, metavar="DIR", help="The folder that an earlier command wrote, as in its --out."
)


@cloup.command(cls=Command, epilog=examples(("Finish the run that had --out quakes", "pipage resume quakes")))
@_directory_argument
@flags(in_groups("engine", "recovery") | {"jobs", "link_columns"}, common=["jobs", "engine"])
def resume(directory: Path, **given: Any) -> None:
    """Finish an interrupted run, sweep or design.

    It needs no flag: the settings are in DIR.
    """
    from ..progress import progress_bar
    from ..resuming import resume_any
    from .display import show

    with progress_bar() as progress:
        resume_any(directory.absolute(), given, progress)
    show(directory)


def _rounds(context: click.Context, option: click.Parameter, text: str | None) -> range | None:
    """Read the value of --rounds."""
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d{1,10})\s*(?:(?:-|:|\.\.)\s*(\d{1,10})\s*)?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(f"--rounds is one round or a first and a last, from 1, as in 20-30, not {text!r}")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


@cloup.command(
    cls=Command,
    epilog=examples(
        ("Draw the run that had --out quakes", "pipage report quakes"),
        ("Draw some of the messages of the run that had --out talk", "pipage report talk --rounds 20-30"),
    ),
)
@_directory_argument
@cloup.option_group(
    "The diagram of messages, for a run with --trace",
    cloup.option("--rounds", metavar="FIRST-LAST", callback=_rounds, help="The rounds to draw, as in 20-30."),
    cloup.option("--agents", metavar="NAME,..", help="The agents to draw, from the top down."),
)
def report(directory: Path, rounds: range | None, agents: str | None) -> None:
    """Draw the report of any result again."""
    from ...report.diagram import Stretch
    from ...report.page import write_report
    from ...rundir.claiming import is_claimed
    from .display import say

    stretch = Stretch(rounds, None if agents is None else split_list(agents))
    say(str(write_report(directory, is_claimed(directory), stretch)))


@cloup.command(
    cls=Command,
    epilog=examples(
        ("Follow the run that has --out quakes, or wait for it to begin", "pipage watch quakes"),
        ("The same, at http://127.0.0.1:8000/", "pipage watch quakes --port 8000"),
    ),
)
@cloup.argument("directory", type=PATH, metavar="DIR", help="The folder of a run. It need not exist yet.")
@cloup.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The page's port on 127.0.0.1, or 0 for any; by default 7490, or any if that is taken.",
)
def watch(directory: Path, port: int | None) -> None:
    """Follow a run in a browser, as it plays.

    It prints the page's address, and serves it to this machine alone until you press Ctrl-C.
    """
    from ..watching import watch_server
    from .display import say

    with watch_server(directory, port) as server:
        say(f"Watching {directory} at {server.url} (Ctrl-C ends it)")
        server.serve_forever()
