"""The files of a counterexample: its faults, the settings that replay it, and the messages around it."""

import os
from collections.abc import Sequence
from typing import Any

from ..protocol.errors import InputError
from ..protocol.model.script import Fault
from ..protocol.storage import write_atomically
from .csv_files import read_table, write_dicts, write_table
from .folders import MESSAGE_COLUMNS, Row, SweepFolder
from .ownership import REPLAY_HEADING, is_ours, own_files

_MESSAGE_KEY = ("round", "step", "sender", "receiver", "place")
FAULT_COLUMNS = ("kind", *_MESSAGE_KEY, "late", "agent", "rounds", "seed", "body")


def fault_rows(
    faults: Sequence[Fault], names: Sequence[str], seed: int, messages: Sequence[tuple[Any, ...]]
) -> list[Row]:
    """The rows of a fault file. `messages` are rows of MESSAGE_COLUMNS, which give the bodies."""
    traced: list[Row] = [dict(zip(MESSAGE_COLUMNS, row, strict=True)) for row in messages]
    bodies = {message_of(row): row["body"] for row in traced}
    rows = []
    for fault in faults:
        row: Row = {"kind": fault.kind, "round": fault.round, "seed": seed}
        ends = {"sender": names[fault.sender], "receiver": names[fault.receiver]}
        if fault.is_outage:
            row |= {"rounds": fault.length} | (ends if fault.kind == "cut" else {"agent": ends["sender"]})
        else:
            row |= ends | {"step": fault.step, "place": fault.place}
            row["late"] = None if fault.kind == "drop" else fault.length
            row["body"] = bodies.get(message_of(row))
        rows.append(row)
    return rows


def message_of(row: Row) -> tuple[Any, ...]:
    """What names a message, in a fault file or in a table of messages."""
    return tuple(map(row.get, _MESSAGE_KEY))


def check_free(folder: SweepFolder) -> None:
    """Refuse a hunt that would overwrite a file of the user's, even a copy of another hunt's file."""
    for file in (folder.counterexample_file, folder.replay_file, folder.messages_file):
        if os.path.lexists(file) and file not in own_files(folder.path):
            raise InputError(
                f"{file} is not from this folder's search, which writes a file of that name: move it"
            )


def write_counterexample(
    folder: SweepFolder, faults: list[Row], scenario: str, messages: list[tuple[Any, ...]]
) -> None:
    write_atomically(folder.replay_file, (REPLAY_HEADING + scenario).encode())
    write_table(folder.messages_file, MESSAGE_COLUMNS, messages)
    write_dicts(folder.counterexample_file, FAULT_COLUMNS, faults)


def read_counterexample(folder: SweepFolder) -> list[Row] | None:
    """The faults that a hunt found: None if it found no failure, and no rows if it took no fault."""
    ours = folder.hunt is not None and is_ours(folder.counterexample_file, folder.mark)
    return read_table(folder.counterexample_file) if ours else None
