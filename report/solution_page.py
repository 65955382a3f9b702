"""The page of `solve --out`: the best fixed set, its map, and what each further site adds."""

from pathlib import Path

from matplotlib.figure import Figure

from ..rundir.folders import Row, SolutionFolder
from ..rundir.placement import files_in, map_points
from .budget_section import LIMIT_NAMES, budget_sections
from .canvas import LETTER, blank, key
from .colours import GREY, PALE
from .document import Chart, Page, Section, Table, repeat_section
from .maps import site_map
from .wording import MISSING, amount, listed, number, share, shortened, width

_MOST_BARS, _MOST_UNFOLDED = 25, 20
_LOOKS = {
    "kept": ("kept sites", GREY),
    "chosen": ("chosen sites", "#0072B2"),
    "beyond": ("beyond the budget", PALE),
}


def solution_page(path: Path) -> Page:
    folder = SolutionFolder(path)
    record = folder.record()
    last = [step for step in record["steps"] if step["status"] == "chosen"][-1]
    charts = []
    if record["positions"]:
        figure, remarks = site_map(record, map_points(folder), record["best"]["sites"])
        charts.append(Chart("sites", "The chosen sites", remarks, figure))
    no_map = "The sites have no positions, so there is no map. A --sites file can give them."
    sections = [
        Section("", [no_map] * (not charts), charts, [_measures(record, last)]),
        *budget_sections(record),
        Section(
            "What each further site adds", charts=[_gains(record), *_reach(record)], tables=[_steps(record)]
        ),
        Section("Files", tables=[Table(("File", "What it holds"), files_in(folder))]),
        Section("Notes on the input", record["notes"]),
        repeat_section(folder, "solve", record),
    ]
    title = f"the best sites for {record['scenario'] or 'your input'}"
    return Page(title, _answer(record, last), sections, formats=("svg", "pdf"))


def _answer(record: Row, last: Row) -> str:
    best, kept = record["best"], len(record["kept"]["sites"]) if record["kept"] else 0
    new = best["sites"][: len(best["sites"]) - kept]
    sites = (
        listed([shortened(site, 40) for site in new]) if len(new) <= 6 else f"The {len(new):,} chosen sites"
    )
    sites += (", with the kept site," if kept == 1 else f", with the {kept:,} kept sites,") * bool(kept)
    s = "s" * (len(new) == 1)
    claims = [f"earn{s} {number(best['value'])} a round"] * (not record["median"])
    if "reached" in last:
        claims.append(f"{'reaches' if s else 'reach'} {share(last['reached'])} of the demand")
    distance = last.get("mean_distance")
    answer = f"{sites} {listed(claims)}"
    answer += "" if distance is None else f", at a mean distance of {number(distance)}{_unit(record)}"
    answer += f", for a cost of {amount(best['cost'])}" if "cost" in best else ""
    no_set = "No set within the limits" if record.get("limits") else "No set"
    return f"{answer}. " + (f"{no_set} does better." if best["exact"] else "That is the best set found.")


def _measures(record: Row, last: Row) -> Table:
    best, kept = record["best"], record["kept"]["sites"] if record["kept"] else []
    certainty = "Proven optimal" if best["exact"] else "The best found"
    if record["least_distance"] is not None:
        certainty += f"; no mean distance is below {number(record['least_distance'], 6)}"
    elif best["bound"] and not record["median"]:
        certainty += f"; no set earns more than {number(best['bound'], 6)}"
    rows = [("Value per round", number(best["value"], 6))] * (not record["median"])
    if "reached" in last:
        rows += [("Demand in reach, by weight", share(last["reached"]))]
        rows += [("Left uncovered", share(1 - last["reached"]))]
        rows += [("Out of every site's reach", share(record["unreachable"]))] * bool(record["unreachable"])
    if last.get("mean_distance") is not None:
        rows += [("Mean distance, within reach", number(last["mean_distance"], 6) + _unit(record))]
    rows += [("Sites chosen", f"{len(best['sites']) - len(kept):,} of {len(record['sites']):,}")]
    rows += [("Sites kept", listed([shortened(site, 40) for site in kept], 12))] * bool(kept)
    rows += [("Cost", amount(best["cost"]))] if "cost" in best else []
    rows += [(LIMIT_NAMES[name], _limit(given)) for name, given in record.get("limits", {}).items()]
    return Table(("Measure", "Value"), [*rows, ("Certainty", certainty), ("Method", best["method"])])


def _limit(given: float | list[float] | dict[str, float]) -> str:
    if isinstance(given, dict):
        return listed([f"{amount(limit)} for {shortened(name, 40)}" for name, limit in given.items()], 12)
    return listed([*map(amount, given)], 12) if isinstance(given, list) else amount(given)


def _steps(record: Row) -> Table:
    steps, cells = record["steps"], {"Site": [*map(_name, record["steps"])]}
    if len(record["agents"]) > 1:
        cells["Agent"] = [step["agent"] or MISSING for step in steps]
    if "group" in steps[-1]:
        cells["Group"] = [step.get("group") or MISSING for step in steps]
    if "cost" in steps[-1]:
        cells["Cost"] = [amount(step["cost"]) if "cost" in step else MISSING for step in steps]
    if not record["median"]:
        cells["Adds"] = [number(step["gain"]) for step in steps]
        cells["Value so far"] = [number(step["value"]) for step in steps]
    if "reached" in steps[0]:
        cells["In reach"] = [share(step["reached"]) for step in steps]
    if steps[-1].get("mean_distance") is not None:
        cells["Mean distance"] = [number(step["mean_distance"]) for step in steps]
    cells["Site"] = [
        name + " (beyond the budget)" * (step["status"] == "beyond")
        for name, step in zip(cells["Site"], steps, strict=True)
    ]
    folded = f"All {len(steps):,} steps" * (len(steps) > _MOST_UNFOLDED)
    return Table(list(cells), list(zip(*cells.values(), strict=True)), folded)


def _gains(record: Row) -> Chart:
    caption = (
        "Each site is the one of the answer that adds most to those before it, so the first few need not be "
        "the best set for a smaller budget."
    )
    if record["steps"][-1]["status"] == "beyond":
        caption += " The last are the best next ones, whoever owns them."
    if record["estimated"]:
        caption += " These values are estimates."
    if record["median"]:
        caption += " The mean is over the demand in reach, so a site that reaches more may raise it."
        figure = _bars(record["steps"], "mean_distance", "mean distance")
        return Chart("gains", "The mean distance after each site", caption, figure)
    return Chart("gains", "The gain of each site", caption, _bars(record["steps"], "gain", "gain per round"))


def _reach(record: Row) -> list[Chart]:
    steps = record["steps"]
    if len({step.get("reached") for step in steps}) == 1:
        return []
    figure = _bars(
        [step | {"percent": 100 * step["reached"]} for step in steps], "percent", "% of the demand"
    )
    caption = "By weight, and within reach of that site or of one before it."
    return [Chart("reach", "The demand in reach after each site", caption, figure)]


def _bars(steps: list[Row], measure: str, label: str) -> Figure:
    """Lying and named while there is room, and else standing and numbered."""
    looks = [_LOOKS[step["status"]] for step in steps]
    legend = [
        key(name, color=colour, linewidth=6, solid_capstyle="butt") for name, colour in dict(looks).items()
    ]
    lengths, colours = [step[measure] or 0 for step in steps], [colour for _, colour in looks]
    if len(steps) > _MOST_BARS:
        figure, axes = blank("sites added", label, legend)
        first = int(steps[0]["status"] != "kept")
        axes.vlines(range(first, first + len(steps)), 0, lengths, colors=colours, linewidth=180 / len(steps))
        axes.set_ylim(bottom=0)
        return figure
    names = [shortened(_name(step), 20) for step in steps]
    figure, axes = blank(
        label, "", legend, max(0.9, 0.19 * len(steps)), 0.25 + LETTER * max(map(width, names))
    )
    axes.barh(range(len(steps)), lengths, 0.7, color=colours)
    axes.set_yticks(range(len(steps)), names)
    axes.set_ylim(len(steps) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    return figure


def _name(step: Row) -> str:
    return "the kept sites" if step["status"] == "kept" else step["site"]


def _unit(record: Row) -> str:
    """A table of distances has its own, which isn't known."""
    return " km" * (record["geographic"] and record["best"]["reached"] is None)
