"""What a search found, in a sentence."""

from collections.abc import Callable, Sequence

from ..rundir.folders import Row
from .intervals import Estimate
from .selection import Findings
from .wording import counted, listed, number, shortened

Naming = Callable[[Row, Sequence[str]], str]
_MOST_TOLD = 4


def level_of(setting: str, level: float) -> str:
    if setting == "loss":
        return f"{100 * level:g}%"
    if setting == "delay":
        return counted(int(level), "step")
    return f"{level:,.12g} {'ms' if setting == 'latency' else 'kbit/s'}"


def part_of(row: Row) -> str:
    return "–".join(shortened(row[end], 30) for end in "ab" if row[end])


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
        if reason := rows[0]["reason"]:
            where = f" for {subject}" if axes else ""
            clauses.append(f"{'no' if clauses else 'No'} limit can be given{where}, because {reason}")
        else:
            clauses.append(f"{subject} holds {listed([_limit(row) for row in rows])}")
    return _joined(clauses)


def _limit(row: Row) -> str:
    limit, low, high = (level_of(row["setting"], row[key]) for key in ("limit", "low", "high"))
    level = f"down to {limit}" if row["setting"] == "bandwidth" else f"up to {limit} {row['setting']}"
    if row["setting"] in ("delay", "latency"):
        level = f"up to a {row['setting']} of {limit}"
    return f"{level} (it breaks between {low} and {high})"


def weakest_sentence(found: Findings, axes: Sequence[str], name: Naming) -> list[str]:
    clauses = []
    for rows in by_combination(found.weakest, axes):
        talks = found.trials.where(**{axis: rows[0][axis] for axis in axes}).mean("bytes") > 0
        parts = [
            _weakest(own, kind, talks)
            for kind in ("link", "agent")
            if (own := [row for row in rows if bool(row["b"]) == (kind == "link")])
        ]
        text = ", and ".join(parts)
        text = f"in {name(rows[0], axes)}, {text}" if axes else text
        clauses.append(text if clauses else text[0].upper() + text[1:])
    return _joined(clauses)


def _weakest(rows: list[Row], kind: str, talks: bool) -> str:
    """Only a part that was measured alone, and that surely does harm, is named."""
    if kind == "link" and not talks:
        return "no link matters, because no messages are sent"
    harmful = [row for row in rows if row["seeds"] and cost_of(row).verdict == "worse"]
    if not harmful:
        bound = -min(cost_of(row).low for row in rows if row["seeds"])
        if bound <= 0:
            return f"no single {kind}'s loss does any harm"
        most = (
            f"none of the likeliest costs over {number(bound, 2)} a round" if bound > 0 else "try more trials"
        )
        return (
            f"the weakest {kind} is undecided, since no single one's loss can be told from no harm ({most})"
        )
    worst, cost = harmful[0], cost_of(harmful[0])
    close = [
        part_of(row) for row in rows if row["seeds"] and row is not worst and row["difference"] <= cost.high
    ]
    text = f"the weakest {kind} is {part_of(worst)}, whose loss costs {number(-cost.mean, 2)} a round"
    return text + f" ({listed(close, 3, 'or')} may be as weak)" * bool(close)


def _joined(clauses: list[str]) -> list[str]:
    more = len(clauses) - _MOST_TOLD
    rest = [f"the table has {counted(more, 'more combination')}"] * (more > 0)
    return ["; ".join(clauses[:_MOST_TOLD] + rest)] if clauses else []
