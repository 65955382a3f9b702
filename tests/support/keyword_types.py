"""Writes launcher/keywords.py from the settings' declarations: `python tests/support/keyword_types.py`."""

import re
import textwrap
from pathlib import Path

from pipage.launcher import hints
from pipage.scenarios.config.lists import LISTED
from pipage.scenarios.config.settings import FOR_DESIGN, FOR_RUN, FOR_SOLVE, FOR_SWEEP, SPECS

FILE = Path(__file__).parents[2] / "launcher" / "keywords.py"
HEAD = '''"""The keywords of `run`, `solve`, `compare` and `stress`, for editors and type checkers.

Written by tests/support/keyword_types.py from scenarios/config/subjects.py. Edit those, not this.
"""

from typing import Literal, TypedDict

from .hints import (
{})
'''


def _class(name, base, keys, lists=()):
    lines = [f"\n\nclass {name}({base}, total=False):"]
    for key, spec in SPECS.items():
        if key in keys:
            hint = spec["hint"].replace("'", '"')
            lines.append(f"    {key}: {f'OneOrMany[{hint}]' if key in lists else hint} | None")
            text = textwrap.wrap(spec["help"], 100, break_on_hyphens=False)
            lines.append('    """' + "\n    ".join(text) + '"""')
    return "\n".join(lines) + "\n"


def source():
    playing = (FOR_RUN & FOR_SWEEP & FOR_DESIGN) - LISTED
    shared = playing & FOR_SOLVE
    body = (
        _class("_Shared", "TypedDict", shared)
        + _class("_Playing", "_Shared", playing - shared)
        + _class("SolveKeywords", "_Shared", FOR_SOLVE - shared)
        + _class("RunKeywords", "_Playing", FOR_RUN - playing)
        + _class("SweepKeywords", "_Playing", FOR_SWEEP - playing, LISTED)
        + _class("DesignKeywords", "_Playing", FOR_DESIGN - playing)
    )
    used = {"OneOrMany", *re.findall(r"\w+", " ".join(spec["hint"] for spec in SPECS.values()))}
    return (
        HEAD.format("".join(f"    {name},\n" for name in sorted(used & set(vars(hints)) - {"Literal"})))
        + body
    )


if __name__ == "__main__":
    FILE.write_text(source(), encoding="utf-8")
