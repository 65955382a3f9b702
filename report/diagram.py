"""The space-time diagram of a traced run: a line for each agent, and an arrow for each message."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ..protocol.errors import InputError
from ..protocol.words import counted
from ..rundir.counterexample import message_of
from ..rundir.folders import Row, RunFolder
from .document import Section
from .wording import FATE_WORDS, listed, shortened

_USUAL_AGENTS, _USUAL_STEPS = 6, 12
_MOST_ARROWS, _MOST_STEPS = 3000, 2000
_STEP, _LANE, _LEFT, _TOP = 78, 52, 110, 44
"""In pixels: a step's width, the gap between two agents' lines, and the margins."""
_FITTING = 920
"""The pixels that the steps can have on a wide page."""


class Stretch(NamedTuple):
    """The part of a run to draw. What is None is chosen to suit the page."""

    rounds: range | None = None
    """Counted from 1."""
    agents: Sequence[str] | None = None


def messages_section(folder: RunFolder, summary: Row, team: Sequence[str], stretch: Stretch) -> Section:
    if not folder.messages_file.exists():
        if stretch != Stretch():
            raise InputError(f"{folder.path} has no messages to draw: play the run again with --trace")
        return Section("Messages")
    length, steps = summary["parameters"]["L"], summary["parameters"].get("K", 1)
    rounds = _rounds(summary["rounds"], length, steps, stretch.rounds)
    agents = _agents(folder, rounds, team, stretch.agents)
    diagram, cut_short = drawn_messages(
        folder.messages(rounds, set(agents)), agents, rounds, {"L": length, "K": steps}
    )
    shown = f"round {rounds.start:,}" if len(rounds) < 2 else f"rounds {rounds.start:,} to {rounds[-1]:,}"
    text = (
        f"This is {shown}, for {len(agents):,} of {counted(len(team), 'agent')}.{cut_short} "
        "The flags --rounds and --agents of pipage report pick another stretch."
    )
    if not diagram["arrows"]:
        return Section("Messages", [text, "These agents sent each other no message in that time."])
    return Section("Messages", [text], diagram=diagram)


def drawn_messages(
    messages: Iterable[Row],
    agents: Sequence[str],
    rounds: range,
    parameters: Row,
    faults: Sequence[Row] = (),
    failed: int | None = None,
) -> tuple[dict[str, Any], str]:
    """The diagram, and a sentence if not all messages fit. `parameters` has a block's rounds L and steps K.

    It stresses the `faults` of a counterexample, and shades the round in which the run `failed`.
    """
    clock, cut_short = _Clock(rounds.start, parameters["L"], steps := parameters["K"]), ""
    end = min(clock.tick(rounds[-1], steps) + 1, _MOST_STEPS) if rounds else 0
    rows = [row for row in islice(messages, _MOST_ARROWS + 1) if clock.tick(row["round"], row["step"]) < end]
    if len(rows) > _MOST_ARROWS or end == _MOST_STEPS:
        rows = rows[:_MOST_ARROWS]
        end = clock.tick(rows[-1]["round"], rows[-1]["step"]) + 1 if rows else end
        cut_short = f" Only the first {counted(len(rows), 'message')} of that stretch fit on the page."
    lanes = {agent: _TOP + n * _LANE for n, agent in enumerate(agents)}
    if failed:  # so that the failure shows with no scrolling, if it can
        clock = clock._replace(width=min(_STEP, max(_STEP // 3, _FITTING // max(1, end))))
    height = _TOP + len(agents) * _LANE - _LANE // 2

    def band(first: int, count: int, top: int, bottom: int, kind: str, title: str) -> dict[str, Any]:
        """A shaded rectangle over `count` rounds."""
        left, right = (clock.x(min(max(clock.tick(at, 1), 0), end)) for at in (first, first + count))
        return {"box": (left, top, right - left, bottom - top), "kind": kind, "title": title}

    bands = [band(failed, clock.block_length, 6, height, "failed", "The run fails here")] if failed else []
    bands += [
        band(one["round"], one["rounds"], y - 7, y + 7, "down", f"{one['agent']} has crashed")
        for one in faults
        if (y := lanes.get(one["agent"]))
    ]
    diagram = {
        "width": clock.x(end) + 10,
        "height": height,
        "left": _LEFT,
        "lanes": [(shortened(agent, 13), y) for agent, y in lanes.items()],
        "marks": [(clock.x(tick), clock.label(tick)) for tick in range(end)],
        "arrows": [*_arrows(rows, lanes, clock, end, faults)],
        "bands": bands,
    }
    return diagram, cut_short


class _Clock(NamedTuple):
    """Turns rounds and steps into ticks, which count the steps from the start of the diagram."""

    first_round: int
    block_length: int
    steps: int
    width: int = _STEP
    """The width of a step, in pixels."""

    def tick(self, round_: int, step: int) -> int:
        return (round_ - self.first_round) // self.block_length * self.steps + step - 1

    def x(self, tick: float) -> float:
        return _LEFT + tick * self.width

    def label(self, tick: int) -> str:
        """The round that begins at this tick, if one does."""
        block, step = divmod(tick, self.steps)
        return "" if step else f"{self.first_round + block * self.block_length:,}"


def _rounds(played: int, length: int, steps: int, asked: range | None) -> range:
    """The rounds to draw. The first begins a block, since a block's messages are filed under that round."""
    if asked is None:
        return range(1, min(played, length * max(2, _USUAL_STEPS // steps)) + 1)
    if asked.start > played:
        raise InputError(f"--rounds starts at {asked.start:,}, but the run has {counted(played, 'round')}")
    return range(asked.start - (asked.start - 1) % length, min(asked.stop, played + 1))


def _agents(folder: RunFolder, rounds: range, team: Sequence[str], asked: Sequence[str] | None) -> list[str]:
    """The agents to draw. By default that is all of a small team, or the first few that talk."""
    if asked is not None:
        if strangers := [name for name in asked if name not in team]:
            raise InputError(f"--agents: the run has no agent {strangers[0]!r}. It has {listed(team, 10)}")
        return list(dict.fromkeys(asked))
    if len(team) <= 2 * _USUAL_AGENTS:
        return list(team)
    talkers: set[str] = set()
    for row in folder.messages(rounds, None):
        talkers |= {row["sender"], row["receiver"]}
        if len(talkers) >= _USUAL_AGENTS:
            break
    return [name for name in team if name in talkers] or list(team[:_USUAL_AGENTS])


def _arrows(
    rows: list[Row], lanes: dict[str, int], clock: _Clock, end: int, faults: Sequence[Row]
) -> Iterator[dict[str, Any]]:
    """An arrow for each message, in pixels. With `faults`, theirs are drawn heavy and the rest faint."""
    drawn, named = Counter(), set(map(message_of, faults))
    outages = {fault["kind"] for fault in faults} & {"crash", "cut"}
    for row in rows:
        tick = clock.tick(row["round"], row["step"])
        # Messages that share a link and a step are set a little apart.
        link = tick, row["sender"], row["receiver"]
        start = clock.x(tick + 0.1) + 4 * (drawn[link] % 5)
        drawn[link] += 1
        kind, words, due = _fate(row, clock, tick, end)
        reach = (due - tick + 0.7) * clock.width
        # A lost message ends short of its receiver, and one that arrives after the diagram ends at its edge.
        one, other = lanes[row["sender"]], lanes[row["receiver"]]
        share = min(1 - 13 / abs(other - one) if kind == "lost" else 1.0, (clock.x(end) - start) / reach)
        ends = round(start, 1), one, round(start + share * reach, 1), round(one + share * (other - one), 1)
        title = f"{row['sender']} → {row['receiver']}, round {row['round']:,}, step {row['step']}, "
        title += f"{counted(row['bytes'], 'byte')}: {words}" + (f"\n{row['body']}" if row["body"] else "")
        weight = "heavy" if message_of(row) in named or row["fate"] in outages else "faint"
        yield {"ends": ends, "kind": kind, "title": title, "weight": weight if faults else ""}


def _fate(row: Row, clock: _Clock, tick: int, end: int) -> tuple[str, str, int]:
    """For a message that left at `tick`: its kind of arrow, its fate in words, and the tick where it ends."""
    fate: str = row["fate"]
    if fate in ("under_way", "expired"):
        return "late", FATE_WORDS[fate], max(end, tick + 1)
    if fate not in ("delivered", "duplicate"):
        return "lost", FATE_WORDS.get(fate, fate), tick
    due = clock.tick(row["arrival"], row["arrival_step"])
    kind = "late" if due > tick else "on-time"
    if fate == "duplicate":
        return kind, f"delivered twice: this copy in round {row['arrival']:,}", due
    delay = f" {counted(due - tick, 'step')} late, in round {row['arrival']:,}" if due > tick else ""
    return kind, f"delivered{delay}", due
