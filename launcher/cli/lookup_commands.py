"""The commands that describe what is built in, and what a network file holds."""

from pathlib import Path
from typing import Any

import click
import cloup

from .flags import PATH, Command, examples, flags
from .listing import CATALOGUES, describe_catalogue


@cloup.command(
    "list",
    cls=Command,
    epilog=examples(
        ("Everything that is built in", "pipage list"),
        ("Two of the topologies", "pipage list topologies small-world geometric"),
        (
            "A learner in a file, here the one in Pipage's checkout",
            "pipage list algorithms examples/epsilon_greedy.py:EpsilonGreedy",
        ),
    ),
)
@cloup.argument(
    "kind",
    type=click.Choice(list(CATALOGUES), case_sensitive=False),
    required=False,
    metavar="[KIND]",
    help=f"One of {', '.join(CATALOGUES)}; by default all of them.",
)
@cloup.argument(
    "names", nargs=-1, metavar="[NAME]...", help="Only these. An algorithm may be your own, as file.py:Class."
)
def list_(kind: str | None, names: tuple[str, ...]) -> None:
    """List algorithms, scenarios, topologies and faults.

    Each comes with its parameters, their defaults and their meanings.
    """
    from .display import say

    say("\n\n".join(describe_catalogue(one, names) for one in ([kind] if kind else CATALOGUES)))


@cloup.command(
    cls=Command,
    epilog=examples(
        ("See how a file is read, before giving it to --topology", "pipage network links.csv"),
        ("Every link, and a picture for a paper", "pipage network links.csv --all --out links.pdf"),
    ),
)
@cloup.argument("file", type=PATH, help="Any network file that --topology takes.")
@flags(
    {"directed", "link_columns", "encoding", "decimal", "date_order", "sheet"},
    common=[
        cloup.option("--all", "every_link", is_flag=True, help="List every link, however many there are."),
        cloup.option(
            "--out",
            type=PATH,
            metavar="PICTURE",
            help="A .png, .svg or .pdf file, or a folder to draw in; by default a new folder in runs/.",
        ),
        cloup.option("--force", is_flag=True, help="Replace a picture that Pipage drew there before."),
        "link_columns",
    ],
)
def network(file: Path, every_link: bool, out: Path | None, force: bool, **given: Any) -> None:
    """Say what a network file holds, and draw it."""
    from ...protocol.logs import shown_path
    from ...report.network_picture import picture_file, write_picture
    from ..networks import read_network
    from .display import say
    from .network_text import describe_network

    picture = out and picture_file(out, force)
    graph = read_network(file, **{name: value for name, value in given.items() if value is not None})
    say(*describe_network(graph, every_link))
    picture, remarks = write_picture(graph, picture)
    say("", f"Picture: {shown_path(picture)}", *remarks)
