"""The page of `solve --out`: the best fixed set, its map, and what each further site adds."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from ..rundir.folders import Row, SolutionFolder
from ..rundir.placement import files_in, map_points
from .budget_section import LIMIT_NAMES, budget_sections
from .canvas import blank, swatch
from .charts import bars
from .colours import GREY, PALE
from .document import Chart, Page, Section, Table, closing_sections
from .maps import kept_sites, site_map
from .wording import MISSING, amount, listed, number, sentences, share, shortened

_MOST_BARS = 25
_LOOKS = {
    "kept": ("kept sites", GREY),
    "chosen": ("chosen sites", "#0072B2"),
    "beyond": ("beyond the budget", PALE),
}


def solution_page(folder: SolutionFolder) -> Page:
    record = folder.record()
    last = [step for step in record["steps"] if step["status"] == "chosen"][-1]
    charts = []
    if record["positions"]:
        figure, remarks = site_map(record, map_points(folder), record["best"]["sites"])
        charts.append(Chart("sites", "The chosen sites", sentences(*remarks), figure))
    no_map = "The sites have no positions, so there is no map. A --sites file can give them."
    sections = [
        Section("", [] if charts else [no_map], charts, [_measures(record, last)]),
        *budget_sections(record),
        Section("What each further site adds", charts=[*_charts(record)], tables=[_steps(record)]),
        Section("Files", tables=[Table(("File", "What it holds"), files_in(folder))]),
        *closing_sections(folder, "solve", record["notes"]),
    ]
    title = f"the best sites for {record['scenario'] or 'your input'}"
    return Page(title, _answer(record, last), sections, formats=("svg", "pdf"))


def _answer(record: Row, last: Row) -> str:
    """The opening sentences. `last` is the step that adds the last chosen site."""
    best, kept = record["best"], len(kept_sites(record))
    new = [shortened(site, 40) for site in best["sites"][: len(best["sites"]) - kept]]
    answer = listed(new) if len(new) <= 6 else f"The {len(new):,} chosen sites"
    if kept:
        answer += ", with the kept site," if kept == 1 else f", with the {kept:,} kept sites,"
    earn, reach = ("earns", "reaches") if len(new) == 1 else ("earn", "reach")
    claims = [] if record["median"] else [f"{earn} {number(best['value'])} a round"]
    if "reached" in last:
        claims.append(f"{reach} {share(last['reached'])} of the demand")
    answer += f" {listed(claims)}"
    if last.get("mean_distance") is not None:
        answer += f", at a mean distance of {number(last['mean_distance'])}{_unit(record)}"
    if "cost" in best:
        answer += f", for a cost of {amount(best['cost'])}"
    no_set = "No set within the limits" if record.get("limits") else "No set"
    return f"{answer}. " + (f"{no_set} does better." if best["exact"] else "That is the best set found.")


def _measures(record: Row, last: Row) -> Table:
    best, kept = record["best"], kept_sites(record)
    certainty = "Proven optimal" if best["exact"] else "The best found"
    if record["least_distance"] is not None:
        certainty += f"; no mean distance is below {number(record['least_distance'], 6)}"
    elif best["bound"] and not record["median"]:
        certainty += f"; no set earns more than {number(best['bound'], 6)}"
    rows = [] if record["median"] else [("Value per round", number(best["value"], 6))]
    if "reached" in last:
        rows += [("Demand in reach, by weight", share(last["reached"]))]
        rows += [("Left uncovered", share(1 - last["reached"]))]
        rows += [("Out of every site's reach", share(record["unreachable"]))] if record["unreachable"] else []
    if last.get("mean_distance") is not None:
        rows += [("Mean distance, within reach", number(last["mean_distance"], 6) + _unit(record))]
    rows += [("Sites chosen", f"{len(best['sites']) - len(kept):,} of {len(record['sites']):,}")]
    rows += [("Sites kept", listed([shortened(site, 40) for site in kept], 12))] if kept else []
    rows += [("Cost", amount(best["cost"]))] if "cost" in best else []
    rows += [(LIMIT_NAMES[name], _limit(given)) for name, given in record.get("limits", {}).items()]
    return Table(("Measure", "Value"), [*rows, ("Certainty", certainty), ("Method", best["method"])])


def _limit(given: float | list[float] | dict[str, float]) -> str:
    if isinstance(given, dict):
        return listed([f"{amount(limit)} for {shortened(name, 40)}" for name, limit in given.items()], 12)
    return listed([*map(amount, given)], 12) if isinstance(given, list) else amount(given)


def _steps(record: Row) -> Table:
    steps = record["steps"]
    cells = {
        "Site": [_name(one) + (" (beyond the budget)" if one["status"] == "beyond" else "") for one in steps]
    }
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
    return Table.of_columns(cells, f"All {len(steps):,} steps", most_unfolded=20)


def _charts(record: Row) -> Iterator[Chart]:
    steps = record["steps"]
    caption = sentences(
        "Each site is the one of the answer that adds most to those before it, so the first few need not be "
        "the best set for a smaller budget.",
        "The last are the best next ones, whoever owns them." if steps[-1]["status"] == "beyond" else "",
        "These values are estimates." if record["estimated"] else "",
    )
    if record["median"]:
        caption += " The mean is over the demand in reach, so a site that reaches more may raise it."
        figure = _bars(steps, [step["mean_distance"] or 0 for step in steps], "mean distance")
        yield Chart("gains", "The mean distance after each site", caption, figure)
    else:
        figure = _bars(steps, [step["gain"] or 0 for step in steps], "gain per round")
        yield Chart("gains", "The gain of each site", caption, figure)
    if len({step.get("reached") for step in steps}) > 1:
        figure = _bars(steps, [100 * step["reached"] for step in steps], "% of the demand")
        caption = "By weight, and within reach of that site or of one before it."
        yield Chart("reach", "The demand in reach after each site", caption, figure)


def _bars(steps: list[Row], lengths: list[float], label: str) -> Figure:
    """A bar for each step: lying and named while there is room, and else standing and numbered."""
    looks = [_LOOKS[step["status"]] for step in steps]
    legend, colours = [swatch(*look) for look in dict.fromkeys(looks)], [colour for _, colour in looks]
    if len(steps) <= _MOST_BARS:
        return bars([*map(_name, steps)], lengths, colours, label, legend)
    figure, axes = blank("sites added", label, legend)
    first = 0 if steps[0]["status"] == "kept" else 1
    axes.vlines(range(first, first + len(steps)), 0, lengths, colors=colours, linewidth=180 / len(steps))
    axes.set_ylim(bottom=0)
    return figure


def _name(step: Row) -> str:
    return "the kept sites" if step["status"] == "kept" else step["site"]


def _unit(record: Row) -> str:
    """The unit of distance, if it is known. That of a table of distances never is."""
    return " km" if record["geographic"] and record["best"]["reached"] is None else ""
