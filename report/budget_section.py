"""The part of a solution's page that shows what each further unit of budget buys."""

from itertools import pairwise

from ..rundir.folders import Row
from .canvas import blank, key
from .colours import GREY
from .document import Chart, Section, Table
from .wording import MISSING, amount, number, share

LIMIT_NAMES = {
    "cost_limit": "Each agent's cost limit",
    "team_budget": "The team's budget",
    "team_cost_limit": "The team's cost limit",
    "group_budget": "Each group's budget",
}
_BLUE = "#0072B2"


def budget_sections(record: Row) -> list[Section]:
    """One section, or none if no limit was varied."""
    if not (curve := record.get("budget_curve")):
        return []
    levels, name = curve["levels"], LIMIT_NAMES[curve["setting"]]
    measure, label = ("mean_distance", "mean distance") if record["median"] else ("value", "value per round")
    line: Row = {"color": _BLUE, "marker": "o"}
    hollow: Row = line | {"markerfacecolor": "white", "linestyle": ""}
    given: Row = {"color": GREY, "linestyle": "--", "linewidth": 1}
    unproven = [level for level in levels if not level["exact"]]
    legend = [key("proven optimal", **line)] if len(unproven) < len(levels) else []
    if unproven:
        legend.append(key("the best found", **hollow))
    figure, axes = blank(name.lower(), label, [*legend, key("your limit", **given)])
    axes.axvline(next(level["limit"] for level in levels if level["given"]), **given)
    for some, style in ((levels, line), (unproven, hollow)):
        axes.plot([level["limit"] for level in some], [level[measure] for level in some], **style)
    axes.set(xlim=(0, None), ylim=(0, 1.08 * max(level[measure] or 0 for level in levels) or 1))
    axes.locator_params(axis="x", integer=isinstance(levels[0]["limit"], int))
    axes.grid(axis="y")
    caption = "Each point is solved anew with the other limits as they are, so its sites may all differ."
    if record["median"]:
        caption += " The mean is over the demand in reach, so reaching more may raise it."
    if record["estimated"]:
        caption += " These values are estimates."
    chart = Chart("budget", f"The best set by {name.lower()}", caption, figure)
    table = _table(levels, name, measure, label)
    return [Section("What each further unit of budget buys", charts=[chart], tables=[table])]


def _table(levels: list[Row], name: str, measure: str, label: str) -> Table:
    cells = {name: [amount(level["limit"]) + (" (yours)" if level["given"] else "") for level in levels]}
    cells["Sites"] = [f"{level['sites']:,}" for level in levels]
    if levels[0]["cost"] is not None:
        cells["Cost"] = [amount(level["cost"]) for level in levels]
    cells[label.capitalize()] = [number(level[measure]) for level in levels]
    cells["Change per unit"] = [MISSING] + [
        number(((high[measure] or 0) - (low[measure] or 0)) / (high["limit"] - low["limit"]))
        for low, high in pairwise(levels)
    ]
    if "reached" in levels[0]:
        cells["In reach"] = [share(level["reached"]) for level in levels]
    return Table.of_columns(cells)
