"""What a search found, in a sentence."""

from collections.abc import Callable, Sequence

from ..protocol.axes import PARTS
from ..rundir.folders import Row
from ..rundir.weakest import kind_of, parts_of
from .differences import REWARD
from .intervals import Estimate
from .selection import Findings
from .wording import counted, listed, number, shortened

Naming = Callable[[Row, Sequence[str]], str]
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
    """Of a limit, with its unit once."""
    low, high = (level_of(row["setting"], row[end]) for end in ("low", "high"))
    return f"{low.split()[0]} to {high}"


def part_of(row: Row) -> str:
    return " + ".join("–".join(shortened(end, 30) for end in part) for part in parts_of(row))


def noun_of(row: Row) -> str:
    """What a row does without, such as "link" or "pair of links"."""
    count, kind = len(parts_of(row)), kind_of(row)
    return kind if count == 1 else f"pair of {kind}s" if count == 2 else f"set of {count} {kind}s"


def cost_of(row: Row) -> Estimate:
    """The difference that a row of a table has."""
    return Estimate(
        *(float("nan") if row[key] is None else row[key] for key in ("difference", "low", "high"))
    )


def by_combination(rows: Sequence[Row], axes: Sequence[str]) -> list[list[Row]]:
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[axis] for axis in axes), []).append(row)
    return list(groups.values())


def limit_sentence(limits: Sequence[Row], axes: Sequence[str], name: Naming) -> list[str]:
    clauses = []
    for rows in by_combination(limits, axes):
        subject = name(rows[0], axes) if axes else "It"
        where = f" for {subject}" if axes else ""
        if rows[0]["limit"] is None:
            clauses.append(
                f"{'no' if clauses else 'No'} limit can be given{where}, because {rows[0]['reason']}"
            )
            continue
        if decided := [_limit(row) for row in rows if not is_undecided(row)]:
            clauses.append(f"{subject} holds {listed(decided)}")
        for row in filter(is_undecided, rows):
            clauses.append(
                f"{'the' if clauses else 'The'} limit of {row['setting']}{where} is undecided "
                f"(95% interval {interval_of(row)}), and needs more trials"
            )
    return _joined(clauses)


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
    clauses = []
    for kind, rows in rankings(found.weakest, axes):
        text = f"in {name(rows[0], axes)}, " * bool(axes) + (
            weakest_set(rows) if rows[0].get("parts") else _weakest(kind, rows)
        )
        clauses.append(text if clauses else text[0].upper() + text[1:])
    return _joined(clauses)


def _weakest(kind: str, rows: list[Row], most_close: int = _MOST_CLOSE) -> str:
    """A part is named only if it was measured alone, surely does harm, and has few that come near it."""
    if not (measured := [row for row in rows if row["seeds"]]):
        return "no link matters, because no messages are sent"
    if all(cost_of(row).low >= 0 for row in measured):
        return f"losing any one {kind} does no harm"
    worst, *others = measured
    cost, amount = cost_of(worst), f"{number(-worst['difference'], 2)} a round"
    close = list(map(part_of, _close_to(worst, others)))
    if cost.verdict == "worse" and len(close) <= most_close:
        rivals = f" ({listed(close, joint='or')} may be as weak)" * bool(close)
        return f"the weakest {kind} is {part_of(worst)}, whose loss costs {amount}{rivals}"
    if any(cost_of(row).verdict == "worse" for row in measured):
        return f"no {kind} stands out as the weakest: several cost up to about {amount} when lost"
    bound = f"the likeliest costs under {number(-cost.low, 2)} a round" if cost.low < 0 else "try more trials"
    return f"the weakest {kind} is undecided, as none surely does harm ({bound})"


def _close_to(worst: Row, others: Sequence[Row]) -> list[Row]:
    """Those that may cost as much. Equal costs may differ by rounding."""
    return [row for row in others if row["difference"] <= cost_of(worst).high * (1 - 1e-9)]


def weakest_set(rows: list[Row]) -> str:
    """Sets that cost the same are common, since a graph can be cut in like ways. Then none is named."""
    text = _weakest(noun_of(rows[0]), rows, most_close=0)
    if standing_in := [row for row in rows if row["stand_in"]]:
        first, *others = standing_in
        alone = f"cost {number(-first['alone'], 2)} in all" if first["alone"] < 0 else "do no harm"
        if _close_to(first, others):
            text += ". Several sets have parts that stand in for each other"
        elif f"is {part_of(first)}, whose" in text:
            text += f". They stand in for each other: lost one at a time, they {alone}"
        else:
            together = f"lost together they cost {number(-first['difference'], 2)}"
            text += f". {part_of(first)} stand in for each other: {together}, and one at a time they {alone}"
    if len(rows) == (possible := rows[0]["sets"]):
        return f"{text}. All {possible:,} sets were played" if possible > 1 else text
    return (
        f"{text}. Only the {len(rows):,} likeliest of {possible:,} sets were played, so a worse one may exist"
    )


def range_sentences(ranges: Sequence[Row], axes: Sequence[str], name: Naming) -> list[str]:
    """One for each combination. A range is said to beat an end of the ladder only if fresh seeds agree."""
    sentences = []
    for rows in by_combination(ranges, axes):
        best = next(row for row in rows if row["best"])
        ends = [(end, row) for end, row in (("shortest", rows[0]), ("longest", rows[-1])) if row is not best]
        which = {id(rows[0]): ", the shortest,", id(rows[-1]): ", the longest,"}.get(id(best), "")
        opening = f"With {name(best, axes)}, a" if axes else "A"
        text = f"{opening} range of {best['range']:,g}{which} earns the most, {number(best[REWARD])} a round"
        sentences.append(text + ": it " + ", and ".join(_against(end, row) for end, row in ends))
    more = len(sentences) - _MOST_TOLD
    return sentences[:_MOST_TOLD] + [f"The tables have {more:,} more"] * (more > 0)


def _against(end: str, row: Row) -> str:
    gap, other = cost_of(row), f"the {end} ({row['range']:,g})"
    if gap.verdict == "worse":
        interval = f"95% interval {number(-gap.high, 2)} to {number(-gap.low, 2)}"
        return f"surely beats {other}, by {number(-gap.mean, 2)} ({interval})"
    return f"{'loses to' if gap.verdict == 'better' else 'is not surely above'} {other} on fresh seeds"


def _joined(clauses: list[str]) -> list[str]:
    more = len(clauses) - _MOST_TOLD
    rest = [f"the tables have {more:,} more"] * (more > 0)
    return ["; ".join(clauses[:_MOST_TOLD] + rest)] if clauses else []
