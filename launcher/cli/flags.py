"""The settings as flags, in sections of --help."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import click
import cloup

from ...scenarios.config.lists import LISTED
from ...scenarios.config.settings import SPECS, Settings, flag

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path)
_COMMON = ("algorithm", "horizon", "seed", "agents", "budget", "topology", "trials", "out")
_LISTS = (
    "A flag marked ,.. takes a list, and so does a parameter, as in dsa:p=0.1,0.5. Every combination is "
    "played. For a list of budgets, see --vary."
)

scenario_argument = cloup.argument(
    "scenario",
    required=False,
    help="A name from `pipage list scenarios` (by default harvesting), or a TOML file whose keys are these "
    "flags. A flag wins over the file.",
)
directory_argument = cloup.argument(
    "directory", type=PATH, metavar="DIR", help="The folder of a run, a sweep or a reproduction."
)
key_option = cloup.option(
    "--key", type=PATH, default="pipage.key", show_default=True, help="The team's key file."
)


def settings(names: Collection[str], lists: bool = False) -> Decorator:
    """Add these settings' flags: the common ones, then the rest by subject. One not given passes None."""
    common = [name for name in _COMMON if name in names]
    sections = {"Common options": common} if common else {}
    for name, spec in SPECS.items():
        if name in names and name not in common:
            sections.setdefault(spec["heading"], []).append(name)

    def decorate(command: Any) -> Any:
        for heading, members in reversed(sections.items()):
            options = [_option(name, lists) for name in members]
            note = _LISTS if lists and members is common else None
            command = cloup.option_group(heading, *options, help=note)(command)
        return command

    return decorate


def examples(*pairs: tuple[str, str]) -> str:
    """The end of a command's help, from pairs of a purpose and a command line."""
    # A paragraph that starts with \b keeps its lines.
    return "\b\nExamples:\n" + "\n\n\b\n".join(f"  # {purpose}\n  {line}" for purpose, line in pairs)


def _option(name: str, lists: bool) -> Decorator:
    spec = SPECS[name]
    if not spec["metavar"]:
        return cloup.option(f"{flag(name)}/{flag('no_' + name)}", default=None, help=spec["help"])
    metavar = spec["metavar"] + ",.." * (lists and name in LISTED)
    if spec["repeated"]:
        return cloup.option(
            flag(name),
            metavar=metavar,
            help=spec["help"],
            multiple=True,
            callback=lambda _, __, given: given or None,
        )
    return cloup.option(flag(name), metavar=metavar, help=spec["help"] + _default(name, lists))


def _default(name: str, sweep: bool) -> str:
    """For the help text. Nothing where the scenario or the kind of sweep decides."""
    value = getattr(Settings, name)
    if value is None or name in ("algorithm", "engine") or (sweep and name == "topology"):
        return ""
    return f"  [default: {value:g}]" if isinstance(value, float) else f"  [default: {value}]"
