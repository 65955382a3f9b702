"""A live run's outages and their costs, in words for the report, the terminal and `pipage watch`."""

from typing import Any

from ..protocol.words import counted, plural
from ..rundir.following import Outage, listed_outages
from .document import Section, Table
from .wording import MISSING, listed, number, shortened

_CAUSES = {
    "silence": "Silenced by --fault",
    "crash": "Crashed by --fault",
    "lost": "Its process was lost",
    "down": "Dead or disconnected",
    "unreachable": "Frozen or cut off",
    "late": "Late",
}
COST_METHOD = (
    "The cost is what the team would have earned in those rounds with the agent back on its last sites, less "
    "what it earned. The others are taken as they played, or as they stood before the outage, whichever "
    "earns more."
)
_MOST_IN_WORDS = 5


def outages_section(summary: dict[str, Any]) -> Section:
    """The section on a live run's outages. It is empty for any other run."""
    if not summary.get("live"):
        return Section("")
    if not (outages := listed_outages(summary)):
        return Section("Outages", ["Every agent played in every round."])
    late = [one for one in outages if one.cause == "late"]
    tables = [_table([one for one in outages if one.cause != "late"], "outage"), _table(late, "late spell")]
    return Section("Outages", [_overview(summary), COST_METHOD], tables=tables)


def outage_lines(summary: dict[str, Any]) -> list[str]:
    """For the terminal: the longest few outages, and late plays only if there is room."""
    if not (outages := listed_outages(summary)):
        return ["Every agent played in every round."] if summary.get("live") else []
    longest = sorted(outages, key=lambda one: (one.cause == "late", -_length(one)))
    lines = [_overview(summary)]
    for one in sorted(longest[:_MOST_IN_WORDS], key=lambda one: one.first):
        cost = "" if one.cost is None else f", at a cost of {cost_of(one)}"
        lines.append(
            f"  agent {one.agent}, {plural(_length(one), 'round')} {span_of(one)}: {_cause(one)}{cost}"
        )
    if len(outages) > _MOST_IN_WORDS:
        lines.append("  and others, which summary.json lists")
    return lines


def outage_stretches(summary: dict[str, Any]) -> list[tuple[float, float]]:
    """The stretches of a chart's axis of rounds in which some agent was out. None overlaps another."""
    stretches: list[tuple[float, float]] = []
    for outage in listed_outages(summary):
        start, stop = outage.first - 0.5, (outage.last or 0) + 0.5
        if stretches and start <= stretches[-1][1]:
            start, stop = stretches[-1][0], max(stop, stretches.pop()[1])
        stretches.append((start, stop))
    return stretches


def span_of(outage: Outage) -> str:
    return f"{outage.first:,}" if _length(outage) == 1 else f"{outage.first:,} to {outage.last:,}"


def _length(outage: Outage) -> int:
    return (outage.last or outage.first) - outage.first + 1


def cost_of(outage: Outage) -> str:
    """As in "15.2 in all, 0.10 a round", over the outage's own rounds."""
    if outage.cost is None:
        return MISSING
    each = outage.cost / _length(outage)
    rate = f"{each:#.2g}".replace("-", "−") if 0 < abs(each) < 9.95 else number(each, 3)
    return f"{number(outage.cost, 3)} in all, {rate} a round"


def still_out(summary: dict[str, Any]) -> dict[str, str]:
    """For each agent that was out in the last round, and not merely late: why, and since when."""
    return {
        one.agent: f"{_cause(one)} since round {one.first:,}"
        for one in listed_outages(summary)
        if one.last == summary["rounds"] and one.cause != "late"
    }


def still_out_remark(summary: dict[str, Any]) -> list[str]:
    """One remark or none, for the top of a report."""
    agents = [f"agent {shortened(agent, 40)} ({why})" for agent, why in still_out(summary).items()]
    return [f"Out at the end, and so playing no site: {listed(agents)}."] if agents else []


def marked_choices(summary: dict[str, Any], choices: dict[str, str]) -> dict[str, str]:
    """Each agent's sites in words, with a mark on those of an agent that is still out."""
    return choices | {
        agent: f"none, {why}" + (f" (it last preferred {choices[agent]})" if choices.get(agent) else "")
        for agent, why in still_out(summary).items()
    }


def cells_of(outage: Outage, rounds: str) -> tuple[str, str, str]:
    """The first cells of an outage's row in a table: the agent, the `rounds` and the cause."""
    return shortened(outage.agent, 60), rounds, _CAUSES.get(outage.cause, outage.cause)


def _cause(outage: Outage) -> str:
    """The cause in words, for the middle of a sentence."""
    words = _CAUSES.get(outage.cause, outage.cause)
    return words[0].lower() + words[1:]


def _overview(summary: dict[str, Any]) -> str:
    missed, plays = sum(summary["live"]["missed"].values()), summary["rounds"] * summary["agents"]
    outages = listed_outages(summary)
    text = f"Agents were out for {missed:,} of their {counted(plays, 'play')}."
    if sum(map(_length, outages)) < missed:
        text += f" Only {len(outages):,} outages are listed."
    return text


def _table(outages: list[Outage], noun: str) -> Table:
    rows = [(*cells_of(one, span_of(one)), number(one.reward), cost_of(one)) for one in outages]
    columns = ("Agent", "Rounds", "Cause", "The team's reward per round", "Cost")
    return Table(columns, rows, counted(len(rows), noun), most_unfolded=12)
