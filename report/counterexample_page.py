"""The page of `--find counterexample`: what failed, the faults that it took, and their messages."""

from collections.abc import Sequence
from pathlib import Path

from ..rundir.counterexample import read_counterexample
from ..rundir.csv_files import read_table
from ..rundir.folders import Row, SweepFolder
from .counterexample_answer import fault_table, replay_command, replay_in_python, traceback_of
from .diagram import drawn_messages
from .document import Page, Section, Table, repeat_section, resume_hint
from .wording import counted

_MOST_AGENTS, _MOST_FAULTS = 12, 200


def counterexample_page(path: Path, playing: bool) -> Page:
    folder = SweepFolder(path)
    record, faults = folder.record(), read_counterexample(folder)
    found, warnings = record["hunt"].get("found"), list(record.get("warnings", []))
    if not record["search"]["finished"]:
        warnings.append(f"The search has no answer yet. {resume_hint(path, playing)}")
    sections = (
        _found(folder, found, faults, bool(record["in_memory"])) if found and faults is not None else []
    )
    sections += [
        Section("Notes on the input", record["notes"]),
        repeat_section(folder, record["kind"], record),
    ]
    answer = record.get("answer", "The search for a counterexample has not ended.")
    return Page("a search for a counterexample", answer, sections, warnings, formats=())


def _found(folder: SweepFolder, found: Row, faults: list[Row], in_memory: bool) -> list[Section]:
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
    diagram, cut_short = drawn_messages(
        rows, agents, range(first, last + 1), found["parameters"], faults, failed
    )
    team = counted(len(found["agents"]), "agent")
    text = (
        f"This is rounds {first:,} to {last:,}, for {len(agents):,} of {team}."
        + " The faults are drawn heavy, and the other messages faint." * bool(faults)
        + " The run fails in the shaded round." * bool(failed and not cut_short)
    )
    return Section("The messages", [text + cut_short], diagram=diagram)


def _agents(team: Sequence[str], faults: list[Row], messages: list[Row]) -> list[str]:
    """All of a small team. Of a large one, those that the faults befall, and then those that they talk to."""
    hit = {fault[end]: None for fault in faults for end in ("agent", "sender", "receiver") if fault[end]}
    pairs = ((row["sender"], row["receiver"]) for row in messages)
    near = {name: None for pair in pairs if not hit or hit.keys() & pair for name in pair}
    shown = set(team if len(team) <= _MOST_AGENTS else list(hit | near)[:_MOST_AGENTS])
    return [name for name in team if name in shown]
