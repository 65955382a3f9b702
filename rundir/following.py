"""Following a run's directory while another process writes it. Nothing here writes or takes a lock."""

import re
import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..protocol.arrays import Floats
from .folders import BLOCK_COLUMNS, Row, RunFolder
from .frames import Frame, parse_frames
from .tail import Tail

_SPANS = 100
_SUMMED: tuple[str, ...] = (
    "rounds",
    "reward",
    "best_reward",
    "random_reward",
    "messages",
    "bytes",
    "dropped",
)
_LOST = re.compile(r"[\d-]+ [\d:]+ agent (.+?) (?:died, froze|did not answer for|exited with)")
_RESTARTED = re.compile(r"[\d-]+ [\d:]+ all agents have joined; playing from block (\d+)")


class Loss(NamedTuple):
    """An agent's process that the coordinator lost."""

    agent: str
    block: int | None
    """The block, from 1, at which the team started again. None while the agent is missing."""


class Outage(NamedTuple):
    """When an agent was out. Rounds count from 1, and both ends are included."""

    agent: str
    first: int
    last: int | None
    """None while the agent is missing."""
    cause: str
    reward: float | None = None
    """In a live run, the team's mean reward in those rounds."""
    cost: float | None = None
    """In a live run, the reward that the team lost by it in all."""


def listed_outages(summary: Row) -> list[Outage]:
    """The outages that the summary of a live run lists."""
    return [Outage(*map(row.get, Outage._fields)) for row in summary.get("outages") or ()]


class Snapshot(NamedTuple):
    """What a run's directory held at one moment."""

    setup: Row
    settings: Row
    summary: Row
    """summary.json as of the last checkpoint, so it may lag behind the rest. Empty at first."""
    spans: dict[str, Floats]
    """Columns of blocks.csv, each totalled over up to 100 spans of whole blocks. A blank makes a NaN."""
    frames: list[Frame]
    losses: list[Loss]
    written: float
    """When the run last wrote, in seconds since the epoch."""

    @property
    def rounds(self) -> int:
        return int(self.spans["rounds"].sum())

    @property
    def horizon(self) -> int:
        return self.settings["horizon"]


class Follower:
    """Takes snapshots of a directory. Each reads only the rows that are new since the one before."""

    def __init__(self, path: Path) -> None:
        self.folder = RunFolder(path)
        self.identity: tuple[int, int] | None = None
        """The inode and time of the run's record. They change only when another run takes the directory."""

    def snapshot(self) -> Snapshot | None:
        """None while the directory holds no run."""
        folder = self.folder
        if not folder.begun:
            return None
        record = folder.record_file.stat()
        if self.identity != (identity := (record.st_ino, record.st_mtime_ns)):
            self._open()
            self.identity = identity
        # The summary comes first, so that a run which it calls complete has all its rows.
        summary = folder.summary() if folder.summary_file.exists() else {}
        totals = self.blocks.read()
        spans = dict(zip(_SUMMED, totals[totals[:, 0] > 0].T, strict=True))
        files = (folder.record_file, folder.blocks_file, folder.coordinator_log)
        written = max(file.stat().st_mtime for file in files if file.exists())
        frames, losses = self.frames.read(), self.log.read()
        return Snapshot(self.setup, self.settings, summary, spans, frames, losses, written)

    def _open(self) -> None:
        folder = self.folder
        self.setup = folder.record()
        self.settings = tomllib.loads(folder.scenario_file.read_text(encoding="utf-8"))
        self.blocks = Tail(folder.blocks_file, np.zeros((_SPANS, len(_SUMMED))), self._add_blocks)
        self.frames = Tail[list[Frame]](folder.frames_file, [], _add_frames)
        self.log = Tail[list[Loss]](folder.coordinator_log, [], _add_losses)

    def _add_blocks(self, totals: Floats, lines: list[str]) -> Floats:
        """Add each block to the span of the horizon in which it begins."""
        totals = totals.copy()
        # A blank cell becomes NaN. It takes two passes where blanks are side by side.
        if rows := [row.replace(",,", ",nan,").replace(",,", ",nan,") for row in _rows(lines)]:
            columns = [BLOCK_COLUMNS.index(name) for name in ("first_round", *_SUMMED)]
            table = np.loadtxt(rows, delimiter=",", usecols=columns, ndmin=2)
            spans = (table[:, 0].astype(int) - 1) * _SPANS // self.settings["horizon"]
            np.add.at(totals, spans, table[:, 1:])
        return totals


def newest_run_in(path: Path) -> Path | None:
    """Of the folders that lie directly in `path`, the one whose run began last."""
    records = path.glob(f"*/{RunFolder.mark}")
    return max(((record.stat().st_mtime, record.parent) for record in records), default=(0, None))[1]


def _rows(lines: list[str]) -> list[str]:
    """The lines of a table, less its header."""
    return [line for line in lines if line[0].isdigit()]


def _add_frames(frames: list[Frame], lines: list[str]) -> list[Frame]:
    return frames + parse_frames(_rows(lines))


def _add_losses(losses: list[Loss], lines: list[str]) -> list[Loss]:
    for line in lines:
        if lost := _LOST.match(line):
            losses = [*losses, Loss(lost[1], None)]
        elif restarted := _RESTARTED.match(line):
            losses = [Loss(agent, block or int(restarted[1])) for agent, block in losses]
    return losses
