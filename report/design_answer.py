"""What a design found, in a few sentences and as rows of text."""

import math
from collections.abc import Sequence

from ..rundir.folders import Row
from .intervals import Estimate
from .wording import counted, listed, number, percent, rough

NAMES = {
    "design": "the design",
    "unprotected": "the unprotected design",
    "shortest": "the shortest links",
    "strongest": "the strongest links",
    "random": "random links",
    "all": "all the candidates",
    "none": "no links",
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
    through = f", with {counted(len(relays), 'relay')} ({listed(relays)})," * bool(relays)
    said = [
        f"The design of {counted(design['links'], 'link')}{through} earns {number(design['mean_reward'])} a "
        f"round on {counted(design['seeds'], 'fresh seed')}, and no links earn "
        f"{number(nothing['mean_reward'])}."
    ]
    for row in others:
        lead, name = estimate_in(row), NAMES[row["network"]]
        if row["network"] == "all" and estimate_in(row, "gain").low > 0 and lead.verdict == "worse":
            said.append(
                f"It keeps {percent(1 + lead.mean / row['gain'])} of what all {row['links']:,} would add."
            )
        elif lead == (0, 0, 0):
            said.append(f"It earns just the same as {name}.")
        elif row["network"] != "unprotected":
            words = {"better": "It surely beats {}.", "worse": "It surely earns less than {}."}
            said.append(words.get(lead.verdict, "Its lead over {} is undecided.").format(name))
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
