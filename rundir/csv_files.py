"""The CSV files that Pipage writes, and reading them back. Text stays text in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..protocol.storage import write_atomically

_FORMULA = re.compile(r"'*[\s]*[=+\-@]|'*[\t\r]")
_TEXT_COLUMNS = {
    "site",
    "sites",
    "agent",
    "algorithm",
    "topology",
    "fault",
    "world",
    "status",
    "error",
    "digest",
    "sender",
    "receiver",
    "body",
    "radio",
    "via",
    "parts",
    "a",
    "b",
    "source",
    "target",
    "cut",
}


def as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """The rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode(errors="backslashreplace")


def write_table(path: Path, columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    write_atomically(path, as_csv([columns, *rows]))


def write_dicts(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """As `write_table`, for rows that name their cells. A cell that a row lacks is left blank."""
    write_table(path, columns, (map(row.get, columns) for row in rows))


def read_table(path: Path) -> list[dict[str, Any]]:
    """Rows with numbers as numbers and blanks as None. A last line that a crash cut short is left out."""
    data = path.read_bytes()
    text = data[: data.rfind(b"\n") + 1].decode("utf-8-sig")
    rows = csv.DictReader(io.StringIO(text, newline=""))
    return [{column: _value(column, cell) for column, cell in row.items()} for row in rows]


def stream_table(path: Path) -> Iterator[dict[str, Any]]:
    """As `read_table`, a row at a time, for a file that may not fit in memory."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        for row in csv.DictReader(line for line in file if line.endswith("\n")):
            yield {column: _value(column, cell) for column, cell in row.items()}


def as_read(column: str, text: str) -> Any:
    """The value that a cell with this text has once it is read back."""
    return text if column in _TEXT_COLUMNS or text.startswith("'") else _value(column, text)


def join_sites(ids: Iterable[str]) -> str:
    """Several ids in one cell, with bars between them. A backslash escapes a bar within an id."""
    return "|".join(site.replace("\\", "\\\\").replace("|", "\\|") for site in ids)


def split_sites(cell: str) -> list[str]:
    """The ids that `join_sites` joined, less any spaces around them."""
    ids = re.findall(r"(?:\\.?|[^|\\])+", _value("sites", cell) or "")
    return [re.sub(r"\\([|\\])", r"\1", site).strip() for site in ids if site.strip()]


def _value(column: str, cell: Any) -> Any:
    if not cell or not isinstance(cell, str):
        return None
    if cell[0] == "'" and _FORMULA.match(cell):
        return cell[1:]
    if column in _TEXT_COLUMNS:
        return cell
    if cell in ("True", "False"):
        return cell == "True"
    try:
        return int(cell) if cell.lstrip("-").isdecimal() else float(cell)
    except ValueError:
        return cell
