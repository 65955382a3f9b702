"""What a design found, in a few sentences and as rows of text."""

import math
from collections.abc import Sequence

from ..protocol.words import counted
from ..rundir.folders import Row
from .intervals import Estimate
from .wording import listed, number, percent, rough

NAMES = {
    "design": "the design",
    "unprotected": "the unprotected design",
    "shortest": "the shortest links",
    "strongest": "the strongest links",
    "random": "random links",
    "all": "all the candidates",
    "none": "no links",
}
_VERDICTS = {
    "better": "It surely beats {}.",
    "same": "It earns just the same as {}.",
    "undecided": "It can't be told from {}.",
    "worse": "It surely earns less than {}, so design again with a longer --horizon or another --seed.",
}
SIZE_HEADS = ("Network", "Links", "Seeds", "Reward per round", "The design's lead (95% interval)")
CUT_HEADS = ("Network", "Worst cut", "Reward after it", "Its cost (95% interval)")


def estimate_in(row: Row, name: str = "difference") -> Estimate:
    keys = (name, "low", "high") if name == "difference" else (name, f"{name}_low", f"{name}_high")
    return Estimate(*(math.nan if row.get(key) is None else row[key] for key in keys))


def at_full_size(sizes: Sequence[Row]) -> list[Row]:
    """The rows from the whole design on, and then that of no links."""
    last = max(place for place, row in enumerate(sizes) if row["network"] == "design")
    return [*sizes[last:], sizes[0]]


def size_cells(sizes: Sequence[Row]) -> list[list[str]]:
    return [
        [
            *(NAMES[row["network"]], f"{row['links']:,}", f"{row['seeds']:,}", number(row["mean_reward"], 5)),
            _text(estimate_in(row)),
        ]
        for row in sizes
    ]


def cut_cells(cuts: Sequence[Row]) -> list[list[str]]:
    return [
        [NAMES[row["network"]], row["cut"], number(row["mean_reward"], 5), _text(estimate_in(row, "cost"))]
        for row in cuts
    ]


def design_answer(sizes: Sequence[Row], cuts: Sequence[Row], relays: Sequence[str]) -> str:
    design, *others, nothing = at_full_size(sizes)
    through = f", with {counted(len(relays), 'relay')} ({listed(relays)})," if relays else ""
    said = [
        f"The design of {counted(design['links'], 'link')}{through} earns {number(design['mean_reward'])} a "
        f"round on {counted(design['seeds'], 'fresh seed')}. Without links, the team earns "
        f"{number(nothing['mean_reward'])}."
    ]
    rivals: dict[str, list[str]] = {verdict: [] for verdict in _VERDICTS}
    for row in others:
        lead = estimate_in(row)
        if row["network"] not in ("all", "unprotected"):
            rivals["same" if lead == (0, 0, 0) else lead.verdict].append(NAMES[row["network"]])
    said += [_VERDICTS[verdict].format(listed(names)) for verdict, names in rivals.items() if names]
    for row in (row for row in others if row["network"] == "all"):
        lead = estimate_in(row)
        if lead.verdict == "worse" and all(estimate_in(one, "gain").low > 0 for one in (design, row)):
            said.append(
                f"It keeps {percent(1 + lead.mean / row['gain'])} of what all {row['links']:,} would add."
            )
        elif lead.verdict == "better":
            said.append(f"It surely beats building all {row['links']:,}.")
    fewer = [row for row in sizes if row["network"] == "design" and row.get("verdict") == "worse"]
    said += [f"Fewer are better: its first {row['links']:,} surely earn more." for row in fewer[:1]]
    return " ".join(said + (_after_cuts(*cuts) if cuts else []))


def _after_cuts(ours: Row, theirs: Row) -> list[str]:
    if not any(estimate_in(row, "cost").low > 0 for row in (ours, theirs)):
        return ["No cut was found that surely costs anything, with spare routes or without."]
    saving = {"better": "surely less", "worse": "surely more"}.get(estimate_in(theirs, "saving").verdict)
    after = {"better": "the design surely earns more", "worse": "the design surely earns less"}
    return [
        f"The worst cut found costs it {number(ours['cost'], 2)} a round, which is "
        f"{saving or 'not surely less'} than the {number(theirs['cost'], 2)} without spare routes.",
        f"Once each has had its cut, {after.get(theirs['verdict'], 'it is undecided which earns more')}.",
    ]


def _text(estimate: Estimate) -> str:
    return estimate.text(rough)
