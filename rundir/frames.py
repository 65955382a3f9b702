"""frames.csv: one row for each round that the report's animation shows. A cell holds numbers, space apart."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..protocol.arrays import Floats, Ints

_LONGEST_CELL = 1 << 24


class Frame(NamedTuple):
    round: int
    reward: float
    sites: Ints
    """The sites that were played, by their place in setup.json."""
    links: Ints
    """Rows of sender and receiver."""
    places: Floats
    """The agents' positions, if the world gives them. They are rows of x and y, as are the targets."""
    targets: Floats

    def row(self) -> list[Any]:
        lists = (" ".join(["%.7g"] * cell.size) % tuple(cell.ravel().tolist()) for cell in self[2:])
        return [self.round, self.reward, *lists]


def read_frames(file: Path) -> list[Frame]:
    """A run's frames. A sweep's trial has none, nor has a run from before release 0.3.0."""
    if not file.is_file():
        return []
    return parse_frames(file.read_text(encoding="utf-8").splitlines()[1:])


def parse_frames(lines: Iterable[str]) -> list[Frame]:
    """The frames in some lines of frames.csv, which must not include its header."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    frames = []
    for round_, reward, *cells in csv.reader(lines):
        # A cell that opens with a minus is guarded against spreadsheets, by a leading apostrophe.
        sites, links, places, targets = (np.array(cell.lstrip("'").split(), float) for cell in cells)
        pairs = links.astype(int).reshape(-1, 2), places.reshape(-1, 2), targets.reshape(-1, 2)
        frames.append(Frame(int(round_), float(reward), sites.astype(int), *pairs))
    return frames
