"""What a search found, in a sentence."""

import math
from collections.abc import Callable, Sequence

from ..protocol.axes import PARTS
from ..protocol.words import counted
from ..rundir.folders import Row
from ..rundir.weakest import kind_of, parts_of
from .differences import REWARD
from .intervals import Estimate
from .selection import Findings
from .wording import capitalised, listed, number, rough, shortened

Naming = Callable[[Row, Sequence[str]], str]
"""Gives the words for a row's values of some settings."""
_MOST_TOLD = 4
_MOST_CLOSE = 2


def level_of(setting: str, level: float) -> str:
    if setting == "loss":
        return f"{100 * level:g}%"
    if setting == "delay":
        return counted(int(level), "step")
    return f"{level:,.12g} {'ms' if setting == 'latency' else 'kbit/s'}"


def is_undecided(row: Row) -> bool:
    """Whether a search ended with a best guess at the limit, but with too wide an interval to state it."""
    return row["limit"] is not None and bool(row["reason"])


def interval_of(row: Row) -> str:
    """The 95% interval of a limit, with its unit given once."""
    low, high = (level_of(row["setting"], row[end]) for end in ("low", "high"))
    return f"{low.split()[0]} to {high}"


def part_of(row: Row) -> str:
    """The names of the links or agents whose loss a row of weakest.csv measures."""
    return " + ".join(_part_names(row))


def _part_names(row: Row) -> list[str]:
    return ["–".join(shortened(end, 30) for end in part) for part in parts_of(row)]


def noun_of(row: Row) -> str:
    """What a row of weakest.csv measures the loss of, such as "link" or "pair of links"."""
    count, kind = len(parts_of(row)), kind_of(row)
    return kind if count == 1 else f"pair of {kind}s" if count == 2 else f"set of {count} {kind}s"


def alone_cells(row: Row) -> list[str]:
    """For a set, a cell with the sum of the differences that its parts make one at a time. Else no cell."""
    if not row.get("parts"):
        return []
    return [rough(row["alone"]) + (" (they stand in)" if row["stand_in"] else "")]


def cost_of(row: Row) -> Estimate:
    """The difference in reward that a row of a result table gives, with its interval."""
    return Estimate(*(math.nan if row[key] is None else row[key] for key in ("difference", "low", "high")))


def by_combination(rows: Sequence[Row], axes: Sequence[str]) -> list[list[Row]]:
    """The rows in groups that agree in `axes`."""
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[axis] for axis in axes), []).append(row)
    return list(groups.values())


def limit_sentence(limits: Sequence[Row], axes: Sequence[str], name: Naming) -> list[str]:
    """One sentence on all the rows of limits.csv, or none if there are none."""
    clauses = []
    for rows in by_combination(limits, axes):
        subject = name(rows[0], axes) if axes else "It"
        where = f" for {subject}" if axes else ""
        if rows[0]["limit"] is None:
            no = "no" if clauses else "No"
            clauses.append(f"{no} limit can be given{where}, because {rows[0]['reason']}")
            continue
        if decided := [_limit(row) for row in rows if not is_undecided(row)]:
            clauses.append(f"{subject} holds {listed(decided)}")
        for row in filter(is_undecided, rows):
            clauses.append(
                f"{'the' if clauses else 'The'} limit of {row['setting']}{where} is undecided "
                f"(95% interval {interval_of(row)}), and needs more trials"
            )
    return ["; ".join(_first_few(clauses, "the"))] if clauses else []


def _limit(row: Row) -> str:
    setting, limit = row["setting"], level_of(row["setting"], row["limit"])
    level = {"loss": f"up to {limit} loss", "bandwidth": f"down to {limit}"}.get(setting)
    return f"{level or f'up to a {setting} of {limit}'} (95% interval {interval_of(row)})"


def rankings(weakest: Sequence[Row], axes: Sequence[str]) -> list[tuple[str, list[Row]]]:
    """For each combination, its links and then its agents."""
    return [
        (kind, own)
        for rows in by_combination(weakest, axes)
        for kind in PARTS
        if (own := [row for row in rows if kind_of(row) == kind])
    ]


def weakest_sentence(found: Findings, axes: Sequence[str], name: Naming) -> list[str]:
    """One sentence for single parts, and a few for each ranking of sets."""
    texts = []
    for _, rows in rankings(found.weakest, axes):
        text = weakest_set(rows) if rows[0].get("parts") else _weakest(rows)
        texts.append(f"in {name(rows[0], axes)}, {text}" if axes else text)
    if any(row.get("parts") for row in found.weakest):
        return [". ".join(map(capitalised, _first_few(texts)))]
    return [capitalised("; ".join(_first_few(texts, "the")))] if texts else []


def _weakest(rows: list[Row]) -> str:
    noun = noun_of(rows[0])
    if not (measured := [row for row in rows if row["seeds"]]):
        return "no link matters, because no messages are sent"
    if all(cost_of(row).low >= 0 for row in measured):
        return f"losing any one {noun} does no harm"
    cost, amount = cost_of(measured[0]), f"{rough(-measured[0]['difference'])} a round"
    if named := list(map(part_of, standing_out(measured, rows))):
        rivals = f" ({listed(named[1:], joint='or')} may be as weak)" if named[1:] else ""
        return f"the weakest {noun} is {named[0]}, whose loss costs {amount}{rivals}"
    if any(cost_of(row).verdict == "worse" for row in measured):
        return f"no {noun} stands out as the weakest: several cost up to about {amount} when lost"
    bound = f"the likeliest costs under {rough(-cost.low)} a round" if cost.low < 0 else "try more trials"
    return f"the weakest {noun} is undecided, as none surely does harm ({bound})"


def standing_out(ranked: list[Row], everything: list[Row]) -> list[Row]:
    """The costliest row of `ranked` and those that may cost as much, if it surely does harm.

    None stands out if those are many, or share all the parts of `everything` between them, as on a ring.
    """

    def parts(rows: list[Row]) -> set[tuple[str, ...]]:
        return {tuple(part) for row in rows for part in parts_of(row)}

    if not ranked or (cost := cost_of(ranked[0])).verdict != "worse":
        return []
    close = [row for row in ranked if row["difference"] <= cost.high * (1 - 1e-9)]  # rounding breaks no tie
    alike = len(close) > 1 and parts(close) == parts(everything)
    return [] if alike or len(close) > 1 + _MOST_CLOSE else close


def weakest_set(rows: list[Row]) -> str:
    """The worst set, the parts that stand in for each other, and whether every set was played."""
    said, standing_in = [_weakest(rows)], [row for row in rows if row["stand_in"]]
    for row in standing_out(standing_in, rows)[:1]:
        names = listed(_part_names(row))
        alone = f"cost {rough(-row['alone'])} in all" if row["alone"] < 0 else "do no harm"
        said.append(
            f"{kind_of(row).capitalize()}s {names} stand in for each other: lost together they cost "
            f"{rough(-row['difference'])}, and one at a time they {alone}"
        )
    if len(rows) < (possible := rows[0]["sets"]):
        said.append(
            f"Only the {len(rows):,} likeliest of {possible:,} sets were played, so a worse one may exist"
        )
    elif possible > 1:
        said.append(f"All {possible:,} sets were played")
    return ". ".join(said)


def range_sentences(ranges: Sequence[Row], axes: Sequence[str], name: Naming) -> list[str]:
    """A sentence on the best range of each combination, against the shortest and the longest."""
    sentences = []
    for rows in by_combination(ranges, axes):
        best = next(row for row in rows if row["best"])
        ends = [(end, row) for end, row in (("shortest", rows[0]), ("longest", rows[-1])) if row is not best]
        which = {id(rows[0]): ", the shortest,", id(rows[-1]): ", the longest,"}.get(id(best), "")
        opening = f"With {name(best, axes)}, a" if axes else "A"
        text = f"{opening} range of {best['range']:,g}{which} earns the most, {number(best[REWARD])} a round"
        sentences.append(text + ": it " + ", and ".join(_against(end, row) for end, row in ends))
    return _first_few(sentences)


def _against(end: str, row: Row) -> str:
    gap, other = cost_of(row), f"the {end} ({row['range']:,g})"
    if gap.verdict == "worse":
        interval = f"95% interval {rough(-gap.high)} to {rough(-gap.low)}"
        return f"surely beats {other}, by {rough(-gap.mean)} ({interval})"
    return f"{'loses to' if gap.verdict == 'better' else 'is not surely above'} {other} on fresh seeds"


def _first_few(texts: list[str], the: str = "The") -> list[str]:
    more = len(texts) - _MOST_TOLD
    return [*texts[:_MOST_TOLD], f"{the} tables have {more:,} more"] if more > 0 else texts
