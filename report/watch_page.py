"""The page of `pipage watch`: a shell that is loaded once, and the HTML of the parts that fill it."""

import time
from pathlib import Path
from typing import Any

from ..protocol.logs import shown_path
from ..rundir.following import Outage, Snapshot, newest_run_in
from ..rundir.frames import Frame
from .animation import newest_frame
from .document import resume_hint
from .outages import CAUSES, COST_METHOD, cost_of, span_of
from .templating import TEMPLATES, script_of
from .watch_chart import reward_chart
from .wording import breach_remark, counted, listed, number, shortened, size

_PARTS = ("status", "warnings", "map", "reward", "messages", "outages")
"""Each is a macro in watch_parts.html, and the id of an element in watch.html."""
_QUIET_SECONDS = 10
_MOST_LISTED, _LONGEST_TEXT = 20, 1000


class WatchPage:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.mapped: list[Frame] | None = None
        """The frames that `self.map` was drawn from. A large team's map is slow to draw, so it is kept."""
        self.ringed: set[str] = set()
        """The agents that `self.map` shows as out."""
        self.map = ""

    def shell(self) -> str:
        return TEMPLATES.get_template("watch.html").render(script_of("animation.js", "watch.js"))

    def notice(self, text: str) -> dict[str, str]:
        """The parts of a page that says only this."""
        return dict.fromkeys(_PARTS, "") | {"status": _part("status", shown_path(self.path), text, None)}

    def waiting(self) -> dict[str, str]:
        absence = "holds no run" if self.path.exists() else "does not exist"
        text = f"Waiting for a run to begin: {shown_path(self.path)} {absence} yet."
        if inner := newest_run_in(self.path):
            text += f" To follow the newest run in a folder within it, watch {shown_path(inner)} instead."
        return self.notice(text)

    def of_run(self, run: Snapshot, outages: list[Outage]) -> dict[str, str]:
        warnings = [*self._stoppage(run), *breach_remark(run.summary), *run.summary.get("warnings", [])]
        messages, sent, dropped = (int(run.spans[name].sum()) for name in ("messages", "bytes", "dropped"))
        shown, live = _nearest(outages, run.rounds), run.settings.get("engine") == "live"
        rows = [_live_row(one, run) if live else _row(one, run.rounds) for one in shown]
        return {
            "status": _part("status", self._title(run), _status(run, outages), run),
            "warnings": _part("warnings", _abridged(warnings)),
            "map": self._map(run, outages),
            "reward": _part("reward", reward_chart(run, shown)) if run.rounds else "",
            "messages": _part("messages", f"{number(messages)} ({size(sent)})", number(dropped)),
            "outages": _part("outages", rows, len(outages) - len(shown), COST_METHOD * live),
        }

    def _title(self, run: Snapshot) -> str:
        algorithm = run.summary.get("algorithm") or run.settings.get("algorithm", "your algorithm")
        return (
            f"{shortened(algorithm, 60)} on {run.settings.get('scenario') or 'your input'} "
            f"with {counted(len(run.setup['agents']), 'agent')}, in {shown_path(self.path)}"
        )

    def _stoppage(self, run: Snapshot) -> list[str]:
        """Why an unfinished run is not moving, as far as its files tell."""
        if error := run.summary.get("error"):
            return [error] * (error != "interrupted") + [resume_hint(self.path, playing=False)]
        if _is_complete(run) or not _is_quiet(run):
            return []
        since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(run.written))
        return [f"The run has written nothing since {since}. It is busy or waiting, or it was killed."]

    def _map(self, run: Snapshot, outages: list[Outage]) -> str:
        if not run.frames:
            return _part("no_map") if run.rounds else ""
        now = run.frames[-1].round
        if run.summary.get("live"):  # its outages are known only as far as its summary goes
            now = min(now, run.summary["rounds"])
        out = {one.agent for one in outages if one.cause != "lost" and one.first <= now <= (one.last or now)}
        if run.frames is not self.mapped or out != self.ringed:
            self.map = _part("map", newest_frame(run.setup, run.frames, run.horizon, out))
            self.mapped, self.ringed = run.frames, out
        return self.map


def _part(name: str, *values: Any) -> str:
    return str(getattr(TEMPLATES.get_template("watch_parts.html").module, name)(*values))


def _is_complete(run: Snapshot) -> bool:
    return run.summary.get("status") == "complete"


def _has_ended(run: Snapshot) -> bool:
    return _is_complete(run) or bool(run.summary.get("error"))


def _is_quiet(run: Snapshot) -> bool:
    return time.time() - run.written > _QUIET_SECONDS


def _status(run: Snapshot, outages: list[Outage]) -> str:
    done = f"{run.rounds:,} of {counted(run.horizon, 'round')}"
    if _is_complete(run):
        return f"Complete: {counted(run.rounds, 'round')}."
    if run.summary.get("error"):
        return f"Stopped after {done}."
    if missing := sorted({shortened(one.agent, 60) for one in outages if one.last is None}):
        return f"Waiting for agent{'s' * (len(missing) > 1)} {listed(missing)}, after {done}."
    if not run.rounds:
        return "Starting: no round has been played yet."
    return f"Quiet after {done}." if _is_quiet(run) else f"Playing: {done}."


def _abridged(texts: list[str]) -> list[str]:
    shown = [text[:_LONGEST_TEXT] + "…" * (len(text) > _LONGEST_TEXT) for text in texts[:_MOST_LISTED]]
    return shown + [f"The summary has {len(texts) - len(shown):,} more."] * (len(texts) > len(shown))


def _nearest(outages: list[Outage], now: int) -> list[Outage]:
    """As many as the page lists, of those closest to this round, in order of their first rounds.

    Late plays, which may be many, get only the room that the others leave.
    """
    by_distance = sorted(outages, key=lambda one: max(one.first - now, now - (one.last or now), 0))
    by_distance.sort(key=lambda one: one.cause == "late")
    return sorted(by_distance[:_MOST_LISTED], key=lambda one: one.first)


def _row(outage: Outage, now: int) -> tuple[str, str, str]:
    agent, first, last, cause, *_ = outage
    if last is None:
        rounds = f"From {first:,}, and not back"
    elif cause == "lost":
        rounds = f"The team went back to {first:,}"
    else:
        rounds = f"{first:,} to {last:,}" + (" (to come)" if now < first else " (now)" if now < last else "")
    return shortened(agent, 60), rounds, CAUSES.get(cause, cause)


def _live_row(outage: Outage, run: Snapshot) -> tuple[str, str, str, str]:
    """A live run's outages come from its summary, so they are as old as that is."""
    now = run.summary.get("rounds", 0)
    state = " (to come)" if now < outage.first else " (now)" * (outage.last == now and not _has_ended(run))
    cause = CAUSES.get(outage.cause, outage.cause)
    return shortened(outage.agent, 60), span_of(outage) + state, cause, cost_of(outage)
