"""The costs and groups in a file of sites. They are read only for a limit that uses them."""

from itertools import compress

import numpy as np

from ..world import CostsAndGroups
from .cells.columns import Columns
from .cells.numerals import read_numbers
from .cells.options import ReadOptions
from .cells.source_table import Rows, lookalikes

_FLAGS_THAT_USE = {
    "cost": "--cost-limit limits what each agent spends, and --team-cost-limit what the team does.",
    "group": "--group-budget limits how many sites are picked in each group.",
}


def claim_terms(columns: Columns, options: ReadOptions) -> None:
    """Take the columns that a limit needs."""
    for role, asking in options.needed.items():
        found = columns.named[role] if role in columns.named else columns.called(role)
        if not found:
            raise columns.missing(f"{role} column for {asking}", f"{role}=NAME")
        if len(found) > 1:
            raise columns.several(role, found, f"{role}=NAME")
        columns.use(role, found[0])


def note_unused_terms(columns: Columns) -> None:
    """Point out a column of costs or groups that nothing has taken."""
    for role, advice in _FLAGS_THAT_USE.items():
        unused = columns.named.get(role) or [c for c in columns.free() if role in columns.words[c]]
        if unused and role not in columns.used:
            columns.table.note(f"the column {columns.table.label(unused[0])} is not used. {advice}")


def read_terms(
    rows: Rows, columns: Columns, options: ReadOptions, ids: list[str], keep: np.ndarray
) -> CostsAndGroups:
    """`keep` says which rows are sites."""
    costs, groups, name = {}, {}, rows.table.name
    for column in columns.used.get("cost", ()):
        values = read_numbers(rows, column, options)
        rows.refuse((values < 0) & keep, column, "is negative, and a cost must be 0 or more.")
        costs = dict(compress(zip(ids, values.tolist(), strict=True), keep))
    for column in columns.used.get("group", ()):
        groups = dict(compress(zip(ids, rows.texts(column), strict=True), keep))
        rows.table.notes += lookalikes(name, "group", filter(None, groups.values()))
    return CostsAndGroups(name, costs, groups)
