"""The relay's table of plays, and its two forms on the wire."""

import numpy as np

from ...protocol.arrays import Ints
from ...protocol.model.team import Team
from .precision import bytes_for

ENTRY = np.dtype("<i4")
AGENT, BLOCK, HOPS, SITES = range(4)
"""A row's columns. Its sites follow, as (round, slot), with -1 for an empty slot."""


class WholeTable:
    """The table on the wire as it is."""

    opening = 0

    def __init__(self, columns: int) -> None:
        self.columns, self.row_bytes = columns, columns * ENTRY.itemsize

    def sent(self, table: bytes, block: int) -> bytes:
        return table

    def received(self, messages: list[bytes]) -> Ints:
        return np.frombuffer(b"".join(messages), ENTRY).reshape(-1, self.columns)


class NarrowTable(WholeTable):
    """The sender's block, then rows of small numbers: each has its age, and its agent's own sites from 1."""

    opening = ENTRY.itemsize

    def __init__(self, columns: int, size: int, team: Team) -> None:
        self.columns, self.row_bytes, self.entry = columns, columns * size, f"<u{size}"
        self.before_sites = np.array(team.offsets, ENTRY) - 1

    def sent(self, table: bytes, block: int) -> bytes:
        rows = super().received([table]).copy()
        sites = rows[:, SITES:]
        sites[:] = np.where(sites < 0, 0, sites - self.before_sites[rows[:, AGENT], None])
        rows[:, BLOCK] = block - rows[:, BLOCK]
        return block.to_bytes(self.opening, "little") + rows.astype(self.entry).tobytes()

    def received(self, messages: list[bytes]) -> Ints:
        blocks = np.frombuffer(b"".join(sent[: self.opening] for sent in messages), ENTRY)
        rows = np.frombuffer(b"".join(sent[self.opening :] for sent in messages), self.entry)
        rows = rows.reshape(-1, self.columns).astype(ENTRY)
        rows[:, BLOCK] = (
            blocks.repeat([(len(sent) - self.opening) // self.row_bytes for sent in messages])
            - rows[:, BLOCK]
        )
        sites = rows[:, SITES:]
        sites[:] = np.where(sites, sites + self.before_sites.take(rows[:, AGENT, None], mode="clip"), -1)
        return rows


def table_form(team: Team, columns: int, bits: int, largest: int) -> WholeTable:
    """Plays are never rounded: if a number might not fit in `bits`, all take a size that holds it."""
    size = max(bits // 8, bytes_for(max(largest, team.agents - 1, *team.sizes)))
    return NarrowTable(columns, size, team) if size < ENTRY.itemsize else WholeTable(columns)
