"""The page of `--find counterexample`: what failed, the faults that it took, and their messages."""

from collections.abc import Sequence

from ..protocol.words import counted
from ..rundir.counterexample import read_counterexample
from ..rundir.csv_files import read_table
from ..rundir.folders import Row, SweepFolder
from .counterexample_answer import fault_table, replay_command, replay_in_python, traceback_of
from .diagram import drawn_messages
from .document import Page, Section, Table, closing_sections, resume_hint
from .wording import sentences

_MOST_AGENTS, _MOST_FAULTS = 12, 200


def counterexample_page(folder: SweepFolder, playing: bool) -> Page:
    record, faults = folder.record(), read_counterexample(folder)
    found, warnings = record["hunt"].get("found"), list(record.get("warnings", []))
    if not record["search"]["finished"]:
        warnings.append(f"The search has no answer yet. {resume_hint(folder.path, playing)}")
    sections = _found(folder, found, faults, record["in_memory"]) if found and faults is not None else []
    sections += closing_sections(folder, record["kind"], record["notes"])
    answer = record.get("answer", "The search for a counterexample has not ended.")
    return Page("a search for a counterexample", answer, sections, warnings, formats=())


def _found(folder: SweepFolder, found: Row, faults: list[Row], in_memory: list[str]) -> list[Section]:
    heading, *rows = fault_table(faults[:_MOST_FAULTS]) if faults else [[]]
    remark = [f"{replay_in_python(found)} fault_file={folder.counterexample_file.name!r}."]
    return [
        Section("The error", code=traceback_of(found)),
        _messages(folder, found, faults),
        Section("The faults", tables=[Table([word.capitalize() for word in heading], rows)]),
        Section("Replay it", remark) if in_memory else Section("Replay it", code=replay_command(folder)),
    ]


def _messages(folder: SweepFolder, found: Row, faults: list[Row]) -> Section:
    rows, (first, last) = read_table(folder.messages_file), found["drawn"]
    agents = _agents(found["agents"], faults, rows)
    rows = [row for row in rows if row["sender"] in agents and row["receiver"] in agents]
    if not (found["parameters"]["K"] and (rows or faults)):
        return Section("")
    failed = found["round"] if found["round"] < last + found["parameters"]["L"] else None
    rounds, team = range(first, last + 1), counted(len(found["agents"]), "agent")
    diagram, cut_short = drawn_messages(rows, agents, rounds, found["parameters"], faults, failed)
    text = sentences(
        f"This is rounds {first:,} to {last:,}, for {len(agents):,} of {team}.",
        "The faults are drawn heavy, and the other messages faint." if faults else "",
        "The run fails in the shaded round." if failed and not cut_short else "",
    )
    return Section("The messages", [text + cut_short], diagram=diagram)


def _agents(team: Sequence[str], faults: list[Row], messages: list[Row]) -> list[str]:
    """The agents to draw: all of a small team, or those that the faults hit and those that they talk to."""
    hit = {fault[end]: None for fault in faults for end in ("agent", "sender", "receiver") if fault[end]}
    pairs = ((row["sender"], row["receiver"]) for row in messages)
    near = {name: None for pair in pairs if not hit or hit.keys() & pair for name in pair}
    shown = set(team if len(team) <= _MOST_AGENTS else list(hit | near)[:_MOST_AGENTS])
    return [name for name in team if name in shown]
