"""What the commands share: the settings as flags, and the layout of --help."""

import shlex
import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import click
import cloup

from ...protocol.words import flag
from ...scenarios.config.lists import LISTED
from ...scenarios.config.settings import SPECS, Settings

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path)
_MANY_FLAGS = 20
"""With more than this, the top of a command's help has scrolled off the screen when it ends."""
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


class Command(cloup.Command):
    """Its help gives the first group of flags, then the examples in `epilog`, and then the other flags."""

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        assert isinstance(formatter, cloup.HelpFormatter)
        groups = [*self.option_groups, self.get_default_option_group(ctx, not self.option_groups)]
        common, *others = (self.make_option_group_help_section(group, ctx) for group in groups)
        arguments = self.get_arguments_help_section(ctx)
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        formatter.write_many_sections([arguments, common] if arguments else [common])
        self.format_epilog(ctx, formatter)
        if others:
            formatter.write_many_sections(others)
        if len(self.params) > _MANY_FLAGS:
            formatter.write_paragraph()
            formatter.write_text("Most people need only these flags. They are at the top, with examples:")
            with formatter.indentation():
                formatter.write_text(" ".join(option.opts[0] for option in groups[0]))


def flags(names: Collection[str], *, common: Sequence[str | Decorator], lists: bool = False) -> Decorator:
    """Give a command a flag for each of these settings. One that the user leaves out passes None.

    The `common` flags lead the help, and the rest follow by subject. Each of `common` is a setting's name or
    an option of the command's own. With `lists`, the help marks the flags that take a list.
    """
    leading = [_option(one, lists) if isinstance(one, str) else one for one in common]
    subjects: dict[str, list[Decorator]] = {}
    for name, spec in SPECS.items():
        if name in names and name not in common:
            subjects.setdefault(spec["heading"], []).append(_option(name, lists))

    def decorate(command: Any) -> Any:
        for heading, options in reversed(subjects.items()):
            command = cloup.option_group(heading, *options)(command)
        return cloup.option_group("Common options", *leading, help=_LISTS if lists else None)(command)

    return decorate


def command_line() -> str:
    """The command that the user typed, as results record it."""
    return shlex.join(["pipage", *sys.argv[1:]])


def examples(*pairs: tuple[str, str]) -> str:
    """The examples in a command's help, from pairs of a purpose and a command line."""
    # A paragraph that starts with \b keeps its lines.
    return "\b\nExamples:\n" + "\n\n\b\n".join(f"  # {purpose}\n  {line}" for purpose, line in pairs)


def _option(name: str, lists: bool) -> Decorator:
    spec = SPECS[name]
    if not spec["metavar"]:
        return cloup.option(f"{flag(name)}/{flag('no_' + name)}", default=None, help=spec["help"])
    metavar = f"{spec['metavar']},.." if lists and name in LISTED else spec["metavar"]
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
    """A setting's default as the help shows it. Empty where the scenario or the kind of sweep decides."""
    value = getattr(Settings, name)
    if value is None or name in ("algorithm", "engine") or (sweep and name == "topology"):
        return ""
    return f"  [default: {value:g}]" if isinstance(value, float) else f"  [default: {value}]"
