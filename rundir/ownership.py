"""Telling the files that Pipage wrote from the user's own, which are never removed or overwritten.

A file is Pipage's only if it has both a name that Pipage gives in that place and the content that goes with
it. So a user's `figures/reward.png` is safe, and so is a copy of one of our files under another name.
"""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from ..protocol.storage import draft_of, read_sealed
from ..protocol.wire.codec import Malformed

RUN, SWEEP, REPRODUCTION, SOLUTION = MARKS = ("setup.json", "sweep.json", "reproduce.json", "solution.json")
"""The first file that each kind of work writes. A directory without one holds nothing of Pipage's."""

REPLAY_HEADING = "# Written by Pipage: the run in which a counterexample was found.\n"
OVERLAPS = "overlaps.npz"
"""The file with what a trial of a design measured."""

_JSON = rb'\{\s*"format": \d+,\s*"%s"'
_OPENINGS = {
    RUN: _JSON % b"command",
    SWEEP: _JSON % b"kind",
    REPRODUCTION: _JSON % b"command",
    SOLUTION: _JSON % b"command",
    "summary.json": _JSON % b"version",
    "scenario.toml": rb"format = \d+\r?\n",
    # A streamed table is empty until its first write.
    "blocks.csv": rb"block,first_round,rounds,|\Z",
    "rounds.csv": rb"round,reward,sites\r?\n|\Z",
    "probes.csv": rb"round,agent,value,sites\r?\n|\Z",
    "messages.csv": rb"round,step,sender,receiver,bytes,fate,|\Z",
    "traffic.csv": rb"sender,receiver,messages,delivered,bytes,via\r?\n",
    "airtime.csv": rb"radio,frames,bytes,share\r?\n",
    "frames.csv": rb"round,reward,sites,links,|\Z",
    "curve.csv": rb"round,rounds,reward,best_reward,",
    "played.csv": rb"site,share\r?\n",
    "map.csv": rb"x,y,weight,site\r?\n",
    "chosen.csv": rb"site,agent,kept,order,",
    "chosen.geojson": rb'\{"type": "FeatureCollection", "generator": "Pipage"',
    "assignments.csv": rb"point,weight,site[,\r\n]",
    "trials.csv": rb"trial,algorithm,topology,agents,",
    "differences.csv": rb"algorithm,topology,agents,.*,difference,low,high,verdict\r?\n",
    "limits.csv": rb"algorithm,topology,agents,.*,setting,limit,low,high,worth,reason\r?\n",
    "weakest.csv": rb"algorithm,topology,agents,.*,a,b,difference,low,high,seeds[,\r\n]",
    "ranges.csv": rb"algorithm,topology,agents,.*,range,best,mean_reward,difference,low,high,fresh\r?\n",
    "counterexample.csv": rb"kind,round,step,sender,receiver,place,late,agent,rounds,seed,body\r?\n",
    "replay.toml": re.escape(REPLAY_HEADING.strip().encode()),
    "network.csv": rb"source,target,source_seat,target_seat[,\r\n]",
    "network.toml": rb"# Written by `pipage design`",
    "sizes.csv": rb"network,links,seeds,mean_reward,gain,",
    "cuts.csv": rb"network,cut,seeds,mean_reward,cost,",
    OVERLAPS: rb"(?s)PK\x03\x04.{26}alone\.npy",
    "table.tex": rb"% Written by Pipage",
    "claims.csv": rb"name,claim,rule,verdict,",
    "claims.md": rb"# The paper's claims\r?\n",
    "report.html": rb"(?s)<!doctype html>.*<title>Pipage: ",
    "coordinator.log": rb"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d |\Z",
}
"""For each file name, a pattern for how Pipage's file of that name begins."""
_FILES = {
    RUN: (
        *("scenario.toml", "summary.json", "checkpoint.bin", "logs/coordinator.log", "report.html"),
        *("blocks.csv", "curve.csv", "played.csv", "rounds.csv", "probes.csv", "frames.csv", "map.csv"),
        "messages.csv",
    ),
    SWEEP: ("scenario.toml", "trials.csv", "report.html"),
    REPRODUCTION: ("claims.csv", "claims.md", "report.html"),
    SOLUTION: ("scenario.toml", "chosen.csv", "chosen.geojson", "assignments.csv", "map.csv", "report.html"),
}
"""For each kind of work, the files whose names must be free before it starts."""
DESIGN_FILES = ("network.csv", "network.toml", "sizes.csv", "cuts.csv")
_OPTIONAL_FILES = {
    RUN: ("traffic.csv", "airtime.csv", OVERLAPS),
    SWEEP: ("differences.csv", "limits.csv", "weakest.csv", "ranges.csv", "table.tex", *DESIGN_FILES),
}
"""The files that only some runs or sweeps write. Whatever writes one checks that its name is free."""
_HUNT_FILES = ("counterexample.csv", "replay.toml", "messages.csv")
_UNSTAMPED_FIGURES = {
    RUN: r"(sites|reward|regret|violations|graph)\.(svg|pdf)",
    SWEEP: r"(reward|regret|violations|bytes|consensus-error|reward-by-round|graph-\d|(gap-closed|mean-reward"
    r"|consensus-error)-by-(algorithm|topology|agents|loss|delay|fault|horizon))\.(svg|pdf|png)",
    REPRODUCTION: r"(reward|setup-(graph|sites)|cumulative-violations|violations(-per-round)?"
    r"|topology-(regret|consensus-error|violation-rate|bandit-error)"
    r"|(regret|violations-per-block|growth-of-(regret|violations))"
    r"(-small-delta|-fast-drift|-horizons-fast-drift)?)\.(svg|pdf|png)",
}
"""Release 0.1.0 put no stamp in its figures. They have these names, and Matplotlib's mark with no date."""
_PNG_AT_220_DPI = b"pHYs\x00\x00\x21\xd5"
_LARGEST_FIGURE = 1 << 26


def figure_stamp(name: str) -> str:
    """The text in a figure's metadata that marks it as Pipage's, under this file name only."""
    return f"Pipage, as {name};"


def agent_log(seat: int, name: str) -> str:
    label = name if name == str(seat + 1) else f"{seat + 1}-{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:40]}"
    return f"agent-{label}.log"


def marks_in(folder: Path) -> list[str]:
    """The kinds of work that `folder` holds."""
    return [mark for mark in MARKS if is_ours(folder / mark, mark)]


def own_files(folder: Path) -> Iterator[Path]:
    """Pipage's files in `folder`, at any depth. Each mark comes after the files that it stands for."""
    for mark in marks_in(folder):
        yield from _files_of(folder, mark)


def in_the_way(folder: Path, mark: str, unwritten: set[str]) -> Iterator[Path]:
    """The user's files that work of this kind would overwrite, if it writes all but the `unwritten` names."""
    ours = set(own_files(folder))
    places = [(folder, {*MARKS, *_FILES[mark]} - unwritten)]
    if mark == SWEEP:
        in_trial = {RUN, *_FILES[RUN]} - unwritten - {"report.html", "checkpoint.bin"}
        places += [(trial, in_trial) for _, trial in _trials(folder)]
    for place, names in places:
        yield from (place / n for n in sorted(names) if os.path.lexists(place / n) and place / n not in ours)


def is_free(file: Path, mark: str) -> bool:
    """Whether work of this kind may write there."""
    return not os.path.lexists(file) or is_ours(file, mark)


def is_ours(file: Path, mark: str) -> bool:
    """Whether `file` has the content that work of this kind gives a file of its name."""
    try:
        if file.is_symlink() or not file.is_file():
            return False
        if file.name == "checkpoint.bin":
            return bool(read_sealed(file))
        with file.open("rb") as stream:
            if file.name in _OPENINGS:
                return bool(re.match(_OPENINGS[file.name], stream.read(4096)))
            if file.suffix == ".log":
                return _is_agent_log(file.name, stream.read(4096))
            drawn = file.suffix in (".svg", ".pdf", ".png")
            return drawn and _is_figure(file.name, stream.read(_LARGEST_FIGURE), mark)
    except (OSError, Malformed):
        return False


def _files_of(folder: Path, mark: str) -> Iterator[Path]:
    """The files that the work of one kind wrote in `folder`, with those of its trials or studies."""
    if mark == SWEEP:
        planned = _recorded(folder / mark, "trials")
        for number, trial in _trials(folder):
            if isinstance(planned, int) and number <= planned:
                yield from _files_of(trial, RUN)
    if mark == REPRODUCTION:
        studies = str(_recorded(folder / mark, "studies"))
        for study in _entries(folder / "studies"):
            if f"'name': {study.name!r}" in studies:
                yield from own_files(study)
    logs = [file for file in _entries(folder / "logs") if mark == RUN and file.match("agent-*.log")]
    figures = [file for file in _entries(folder / "figures") if file.name not in _OPENINGS]
    hunted = mark == SWEEP and _recorded(folder / mark, "hunt") is not None
    names = (*_FILES[mark], *_OPTIONAL_FILES.get(mark, ()), *(_HUNT_FILES if hunted else ()), mark)
    for file in (*logs, *figures, *(folder / name for name in names)):
        if draft_of(file).is_file():
            yield draft_of(file)
        if is_ours(file, mark):
            yield file


def _is_agent_log(file_name: str, opening: bytes) -> bool:
    if not (numbered := re.fullmatch(r"agent-(\d+)(-.*)?\.log", file_name)):
        return False
    named = re.search(r"(?m)^[\d :-]{20}agent (.*) is process \d+$", opening.decode(errors="replace"))
    return bool(named) and agent_log(int(numbered[1]) - 1, named[1]) == file_name


def _is_figure(name: str, data: bytes, mark: str) -> bool:
    if figure_stamp(name).encode() in data:
        return True
    undated = b"<dc:date>" not in data and b"/CreationDate" not in data
    ours = _PNG_AT_220_DPI in data if name.endswith(".png") else undated
    return ours and b"Matplotlib" in data and bool(re.fullmatch(_UNSTAMPED_FIGURES.get(mark, ""), name))


def _trials(sweep: Path) -> list[tuple[int, Path]]:
    numbered = (entry for entry in _entries(sweep / "trials") if re.fullmatch(r"[0-9]{4,6}", entry.name))
    return [(int(entry.name), entry) for entry in numbered if int(entry.name)]


def _entries(folder: Path) -> list[Path]:
    with contextlib.suppress(OSError):
        return sorted(folder.iterdir())
    return []


def _recorded(file: Path, key: str) -> object:
    with contextlib.suppress(OSError, ValueError):
        return json.loads(file.read_bytes()).get(key)
