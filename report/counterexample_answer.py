"""What a hunt for a counterexample found, in sentences."""

import math
import shlex
from collections.abc import Sequence
from itertools import groupby

from ..protocol.logs import shown_path
from ..protocol.words import counted, plural
from ..rundir.counterexample import read_counterexample
from ..rundir.folders import Row, SweepFolder
from .wording import labels_of, listed, shortened

_NOUNS = {
    "drop": "lost messages",
    "delay": "late messages",
    "duplicate": "repeated messages",
    "crash": "crashes",
    "cut": "cuts",
}
_MOST_CLAUSES = 5
_LONGEST_BODY = 60


def hunt_answer(folder: SweepFolder, hunt: Row) -> str:
    """The sentences that open a hunt's report. `hunt` is the hunt's part of the folder's record."""
    if not (found := hunt.get("found")):
        return _nothing_found(hunt)
    faults = read_counterexample(folder) or []
    where = f"With {labels_of(found['settings'], list(found['settings']))}, on" if found["settings"] else "On"
    opening = f"{where} seed {found['seed']}, {_what_failed(found)}."
    if not found["repeats"]:
        return (
            f"{opening} The same faults did not fail again, so this may not replay, and may have more faults "
            "than it needs. Draw from the node's and the world's rng alone, and keep no state outside them."
        )
    if not faults:
        return f"{opening} That takes no added fault at all."
    least = "Without it" if len(faults) == 1 else "Without any one of them"
    return f"{opening} It takes {counted(len(faults), 'fault')}: {_story(faults)}. {least}, the run passes."


def _what_failed(found: Row) -> str:
    text = shortened(found["text"].partition("\n")[0], 300).rstrip(".")
    if found["cause"] == "check":
        return f"the world's check fails in round {found['round']:,}: {text}"
    if found["cause"] == "hang":
        return f"the run hangs in round {found['round']:,}: it {text}"
    return text if " in round " in text else f"in round {found['round']:,}, {text}"


def traceback_of(found: Row) -> str:
    """The calls in the user's code that led to an error, if it was one."""
    return found["text"].partition("\n")[2] if found["cause"] == "error" else ""


def replay_command(folder: SweepFolder) -> str:
    settings, faults = (shown_path(file) for file in (folder.replay_file, folder.counterexample_file))
    return shlex.join(["pipage", "run", settings, "--fault-file", faults, "--trace"])


def failed_test(folder: SweepFolder) -> str:
    """The text of a test's failure, with the faults as Python."""
    record, faults = folder.record(), read_counterexample(folder) or []
    rows = (
        {key: cell for key, cell in row.items() if cell is not None and key not in ("body", "seed")}
        for row in faults
    )
    listing = "".join(f"\n    {row!r}," for row in rows) + ("\n" if faults else "")
    found = record["hunt"]["found"]
    lines = [record["answer"], traceback_of(found), f"{replay_in_python(found)}\nfault_file=[{listing}]"]
    return "\n".join(filter(None, lines))


def replay_in_python(found: Row) -> str:
    which = labels_of(found["settings"], list(found["settings"])) or "the same problem"
    return f"To replay it, give pipage.run {which}, seed={found['seed']}, no loss or duplicate, and:"


def fault_table(faults: Sequence[Row]) -> list[list[str]]:
    """A heading, and a row for each fault. A column that would say nothing is left out."""
    stepped = any((fault["step"] or 1) > 1 for fault in faults)
    columns = {
        "round": [f"{fault['round']:,}" for fault in faults],
        "step": [str(fault["step"] or "") if stepped else "" for fault in faults],
        "who": list(map(_who, faults)),
        "fault": list(map(_what, faults)),
        "message": list(map(_body, faults)),
    }
    shown = [(head, *cells) for head, cells in columns.items() if any(cells)]
    return [list(row) for row in zip(*shown, strict=True)]


def _body(fault: Row) -> str:
    body = fault["body"] or ""
    return body if len(body) <= _LONGEST_BODY else body[: _LONGEST_BODY - 1] + "…"


def _who(fault: Row) -> str:
    if fault["kind"] == "crash":
        return shortened(fault["agent"])
    joint = " – " if fault["kind"] == "cut" else " → "
    nth = f" (place {fault['place']})" if (fault["place"] or 1) > 1 else ""
    return shortened(fault["sender"]) + joint + shortened(fault["receiver"]) + nth


def _what(fault: Row) -> str:
    match fault["kind"]:
        case "drop":
            return "lost"
        case "delay":
            return f"{counted(fault['late'], 'step')} late"
        case "duplicate":
            return f"repeated {counted(fault['late'], 'step')} later" if fault["late"] else "repeated"
        case kind:
            return f"{'down' if kind == 'crash' else 'cut'} for {counted(fault['rounds'], 'round')}"


def _story(faults: Sequence[Row]) -> str:
    """The faults in words, in order of time. Like faults on one link share a clause."""

    def alike(fault: Row) -> tuple[str, ...]:
        return fault["kind"], fault["agent"] or fault["sender"], fault["receiver"] or "", _what(fault)

    groups = [list(group) for _, group in groupby(sorted(faults, key=alike), alike)]
    clauses = [_clause(group) for group in sorted(groups, key=lambda group: group[0]["round"])]
    if len(clauses) > _MOST_CLAUSES:
        clauses[_MOST_CLAUSES:] = ["and the others that the table lists"]
    return "; ".join(clauses)


def _clause(faults: list[Row]) -> str:
    first, what = faults[0], _what(faults[0])
    when = _rounds(sorted({fault["round"] for fault in faults}))
    if first["kind"] == "crash":
        name = shortened(first["agent"])
        return f"{'' if name.startswith('agent') else 'agent '}{name} crashes in {when} and is {what}"
    sender, receiver = shortened(first["sender"]), shortened(first["receiver"])
    if first["kind"] == "cut":
        return f"the link between {sender} and {receiver} is {what} from {when}"
    subject, verb = ("a message", "is") if len(faults) == 1 else (f"{len(faults):,} messages", "are")
    return f"{subject} from {sender} to {receiver} in {when} {verb} {what}"


def _rounds(rounds: list[int]) -> str:
    if len(rounds) > 2 and rounds[-1] - rounds[0] == len(rounds) - 1:
        return f"rounds {rounds[0]:,} to {rounds[-1]:,}"
    return f"{plural(len(rounds), 'round')} {listed([f'{one:,}' for one in rounds])}"


def _nothing_found(hunt: Row) -> str:
    """How much was tried. A search that found nothing has proved nothing."""
    if not hunt["kinds"]:
        return "No fault could be tried, since this team sends no messages. With no fault, no run failed."
    tried, parts = hunt["tried"], []
    for label, noun in ("single", "shortest single faults"), ("pair", f"pairs of {_NOUNS[hunt['kinds'][0]]}"):
        done, total = tried.get(label, 0), hunt["of"].get(label, 0)
        if total > 1:
            parts.append(f"all {total:,} {noun}" if done == total else f"{done:,} of the {total:,} {noun}")
    kinds = listed([_NOUNS[kind] for kind in hunt["kinds"]])
    count = tried.get("mix", 0)
    mixes = (
        f"{count:,} random {'mix' if count == 1 else 'mixes'} of {kinds} on {counted(hunt['seeds'], 'seed')}"
    )
    all_tried = f"{' and '.join(parts)} on the first seed, and {mixes}" if parts else mixes
    unchecked = " The world has no check method, so only a broken budget or an error counts as a failure."
    spent = f"{counted(hunt['runs'], 'run')} and {math.ceil(hunt['seconds']):,} s"
    return (
        f"No counterexample was found in {spent}: "
        f"{all_tried}. There may still be one: a search with more --runs "
        "or a longer --time-limit goes further." + ("" if hunt["checked"] else unchecked)
    )
