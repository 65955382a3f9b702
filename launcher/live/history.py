"""What a warm start is made from: a log of rounds, or the sites that a simulation recommends."""

import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ...protocol.errors import InputError
from ...protocol.logs import warn
from ...rundir.results import Run, Solution, Sweep, load

_SITES, _REWARD = ("sites", "site", "play"), ("reward", "gain")
"""What a log's two columns may be called."""


class History(NamedTuple):
    name: str
    rounds: list[tuple[list[str], Any]]
    preferred: dict[str, list[str]] | None = None


def read_history(source: Any, checked: Callable[[Any], Any]) -> History:
    """Read what `warm_start` was given. `checked` takes a reward, and raises InputError for a bad one."""
    named = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if named else "the run"
    if named and os.path.isdir(source):
        source = load(name)
    if isinstance(source, Sweep):
        raise InputError("a sweep recommends nothing: give the directory of one of its trials")
    if isinstance(source, Run):
        return History(name, [], source.recommendation or {})
    if isinstance(source, Solution):
        return History(name if named else "the solution", [], {"": source.sites})
    if named or isinstance(source, Mapping) or hasattr(source, "columns"):
        return _from_table(source)
    if not isinstance(source, Iterable):
        raise InputError(f"a warm start needs a log, a run or a solution, not {reprlib.repr(source)}")
    return History("the log", [_round(entry, n, checked) for n, entry in enumerate(source, 1)])


def _round(entry: Any, number: int, checked: Callable[[Any], Any]) -> tuple[list[str], Any]:
    try:
        if isinstance(entry, Mapping):
            entry = [entry[name] for names in (_SITES, _REWARD) for name in names if name in entry]
        if not isinstance(entry, list | tuple) or len(entry) != 2:
            raise InputError("it is not a pair of the sites played and their reward")
        return _sites(entry[0]), checked(entry[1])
    except InputError as error:
        raise InputError(f"the log, round {number}: {error}") from None


def _sites(play: Any) -> list[str]:
    """The sites of one play, given as what a team's or an agent's `ask` returns, or as one site."""
    if isinstance(play, Mapping):
        return [site for own in play.values() for site in _sites(own)]
    return list(map(str, play)) if isinstance(play, Iterable) and not isinstance(play, str) else [str(play)]


def _from_table(source: Any) -> History:
    """Read a log from a file or a data frame. Rounds with a blank reward are left out."""
    from ...rundir.csv_files import split_sites
    from ...scenarios.readers.cells.names import key
    from ...scenarios.readers.cells.numerals import read_numbers
    from ...scenarios.readers.cells.options import ReadOptions
    from ...scenarios.readers.cells.source_table import DOUBT
    from ...scenarios.readers.formats.sources import is_path, open_table

    options = ReadOptions({"site": _SITES[0], "weight": _REWARD[0]})
    table = open_table(source, options, "the log")
    keys = list(map(key, table.headers))
    sites, reward = (next((keys.index(n) for n in names if n in keys), None) for names in (_SITES, _REWARD))
    if sites is None or reward is None:
        raise InputError(f"{table.name}: a log needs the columns sites and reward. {table.listing()}")
    rows = table.read([sites, reward])
    rewards, plays = read_numbers(rows, reward, options).tolist(), map(split_sites, rows.texts(sites))
    if not is_path(source) and any(text.startswith(("[", "(", "{")) for text in rows.texts(sites)):
        cells = source[table.headers[sites]]  # lists, which the readers have made into text
        plays = map(_sites, cells.to_pylist() if hasattr(cells, "to_pylist") else cells)
    warn(*(note.removeprefix(DOUBT) for note in dict.fromkeys(table.notes) if note.startswith(DOUBT)))
    return History(table.name, [(p, r) for p, r in zip(plays, rewards, strict=True) if not math.isnan(r)])
