"""The directory of `pipage design`: a sweep's, with the network, its scenario file and two tables."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ..protocol.arrays import Floats
from ..protocol.errors import InputError
from ..protocol.storage import write_atomically
from .csv_files import as_csv, read_table, write_dicts
from .folders import Row, RunFolder, SweepFolder
from .ownership import DESIGN_FILES, OVERLAPS, is_free

DESIGN = "design"
"""The `kind` in its record."""
_LEAD = ("difference", "low", "high", "verdict")
_SIZE_COLUMNS = ("network", "links", "seeds", "mean_reward", "gain", "gain_low", "gain_high", *_LEAD)
_CUT_COLUMNS = (
    *("network", "cut", "seeds", "mean_reward", "cost", "cost_low", "cost_high"),
    *("saving", "saving_low", "saving_high", *_LEAD),
)


class DesignFolder(SweepFolder):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.files = [path / name for name in DESIGN_FILES]
        self.network_file, self.run_file, self.sizes_file, self.cuts_file = self.files

    def check_unwritten(self) -> None:
        if taken := next((file for file in self.files if not is_free(file, self.mark)), None):
            raise InputError(f"{taken} is not from Pipage, and a design writes a file of that name: move it")

    def write_design(
        self, network: Mapping[str, list[Any]], run: Row, sizes: list[Row], cuts: list[Row]
    ) -> None:
        """`network` has the columns of its file, and `run` the settings that play it."""
        self.check_unwritten()
        lines = as_csv([network, *zip(*network.values(), strict=True)])
        # Without quotes, a name that begins with one of these would make its row a comment.
        write_atomically(self.network_file, re.sub(rb"(?m)^[#%][^,]*", rb'"\g<0>"', lines))
        text = tomli_w.dumps(run | {"topology": self.network_file.name})
        write_atomically(
            self.run_file, f"# Written by `pipage design`, to play its network.\n{text}".encode()
        )
        for file, columns, rows in (
            (self.sizes_file, _SIZE_COLUMNS, sizes),
            (self.cuts_file, _CUT_COLUMNS, cuts),
        ):
            if rows:
                write_dicts(file, columns, rows)

    def tables(self) -> tuple[list[Row], list[Row], list[Row]]:
        """The rows of the network, of its sizes and of its cuts. There are none until the design is done."""
        if not (self.record()["search"]["finished"]):
            return [], [], []
        cuts = read_table(self.cuts_file) if self.cuts_file.exists() else []
        return read_table(self.network_file), read_table(self.sizes_file), cuts


def is_design(folder: object) -> bool:
    return isinstance(folder, SweepFolder) and folder.record().get("kind") == DESIGN


def overlaps_file(alone: Floats, taken: Floats) -> dict[str, bytes]:
    """What a trial measured, as one more of its files."""
    content = io.BytesIO()
    np.savez_compressed(content, alone=alone.astype(np.float32), taken=taken.astype(np.float32))
    return {OVERLAPS: content.getvalue()}


def read_overlaps(trial: RunFolder) -> tuple[Floats, Floats]:
    try:
        with np.load(trial.path / OVERLAPS) as arrays:
            return arrays["alone"], arrays["taken"]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{trial.path} is damaged, so start the design anew: {error}") from None
