"""Reading a stretch of messages.csv, which can be far larger than memory."""

from collections.abc import Collection, Iterator
from itertools import takewhile

from .csv_files import stream_table
from .folders import Row, RunFolder


def messages_in(folder: RunFolder, rounds: range, agents: Collection[str] | None) -> Iterator[Row]:
    """The messages that left in these rounds, between two of these agents or, with None, between any."""
    rows = stream_table(folder.messages_file)
    if not folder.summary().get("air"):  # on a shared channel, a row comes once its fate is known
        rows = takewhile(lambda row: row["round"] < rounds.stop, rows)
    for row in rows:
        if row["round"] in rounds and (
            agents is None or (row["sender"] in agents and row["receiver"] in agents)
        ):
            yield row
