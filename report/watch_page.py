"""The page of `pipage watch`: a shell that is loaded once, and the HTML of the parts that fill it."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..protocol.arrays import Floats
from ..protocol.logs import shown_path
from ..protocol.words import counted, plural
from ..rundir.following import Outage, Snapshot, newest_run_in
from ..rundir.frames import Frame
from .animation import newest_frame
from .document import resume_hint
from .outages import COST_METHOD, cells_of, cost_of, span_of
from .templating import TEMPLATES, filled
from .wording import breach_remark, compact, listed, number, shortened, size

_PARTS = ("status", "warnings", "map", "reward", "messages", "outages")
"""Each is a macro in watch_parts.html, and the id of an element in watch.html."""
_QUIET_SECONDS = 10
_MOST_LISTED, _LONGEST_TEXT = 20, 1000
_STEPS = (1, 2, 5, 10)
_LINES = {"random_reward": "Random play", "best_reward": "Best fixed set", "reward": "The team"}


class WatchPage:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.mapped: list[Frame] | None = None
        """The frames that `self.map` was drawn from. A large team's map is slow to draw, so it is kept."""
        self.ringed: set[str] = set()
        """The agents that `self.map` shows as out."""
        self.map = ""

    def shell(self) -> str:
        return filled("watch.html", ["animation.js", "watch.js"])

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
            "reward": _part("reward", _reward_chart(run, shown)) if run.rounds else "",
            "messages": _part("messages", f"{number(messages)} ({size(sent)})", number(dropped)),
            "outages": _part("outages", rows, len(outages) - len(shown), COST_METHOD if live else ""),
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
            hint = resume_hint(self.path, playing=False)
            return [hint] if error == "interrupted" else [error, hint]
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


def _is_quiet(run: Snapshot) -> bool:
    return time.time() - run.written > _QUIET_SECONDS


def _status(run: Snapshot, outages: list[Outage]) -> str:
    done = f"{run.rounds:,} of {counted(run.horizon, 'round')}"
    if _is_complete(run):
        return f"Complete: {counted(run.rounds, 'round')}."
    if run.summary.get("error"):
        return f"Stopped after {done}."
    if missing := sorted({shortened(one.agent, 60) for one in outages if one.last is None}):
        return f"Waiting for {plural(len(missing), 'agent')} {listed(missing)}, after {done}."
    if not run.rounds:
        return "Starting: no round has been played yet."
    return f"Quiet after {done}." if _is_quiet(run) else f"Playing: {done}."


def _abridged(texts: list[str]) -> list[str]:
    if len(texts) > _MOST_LISTED:
        texts = [*texts[:_MOST_LISTED], f"The summary has {len(texts) - _MOST_LISTED:,} more."]
    return [text[:_LONGEST_TEXT] + "…" if len(text) > _LONGEST_TEXT else text for text in texts]


def _nearest(outages: list[Outage], now: int) -> list[Outage]:
    """As many as the page lists, of those closest to this round, in order of their first rounds.

    Late plays, which may be many, get only the room that the others leave.
    """
    by_distance = sorted(outages, key=lambda one: max(one.first - now, now - (one.last or now), 0))
    by_distance.sort(key=lambda one: one.cause == "late")
    return sorted(by_distance[:_MOST_LISTED], key=lambda one: one.first)


def _row(outage: Outage, now: int) -> tuple[str, str, str]:
    _, first, last, cause, *_ = outage
    if last is None:
        rounds = f"From {first:,}, and not back"
    elif cause == "lost":
        rounds = f"The team went back to {first:,}"
    else:
        rounds = f"{first:,} to {last:,}" + (" (to come)" if now < first else " (now)" if now < last else "")
    return cells_of(outage, rounds)


def _live_row(outage: Outage, run: Snapshot) -> tuple[str, str, str, str]:
    """A live run's outages come from its summary, so they are as old as that is."""
    now = run.summary.get("rounds", 0)
    going_on = outage.last == now and not (_is_complete(run) or run.summary.get("error"))
    state = " (to come)" if now < outage.first else " (now)" if going_on else ""
    return *cells_of(outage, span_of(outage) + state), cost_of(outage)


def _reward_chart(run: Snapshot, outages: list[Outage]) -> dict[str, Any]:
    """A line for each known reward and a band for each outage, in percent of the chart's width and height."""
    rounds = run.spans["rounds"]
    means = {column: run.spans[column] / rounds for column in _LINES if np.isfinite(run.spans[column]).all()}
    levels = _levels(np.array(list(means.values())))
    ticks = MaxNLocator(6, steps=_STEPS, integer=True).tick_values(0, run.horizon)

    def x(round_: float) -> float:
        return round(100 * round_ / run.horizon, 2)

    def y(reward: float) -> float:
        return round(100 * (levels[-1] - reward) / (levels[-1] - levels[0]), 2)

    def points(rewards: Floats) -> str:
        """Through the middle of each span, and level from there to the first and the last round."""
        along = [0, *(np.cumsum(rounds) - rounds / 2), run.rounds]
        return " ".join(
            f"{x(at)},{y(mean)}" for at, mean in zip(along, np.pad(rewards, 1, "edge"), strict=True)
        )

    return {
        "lines": [
            (column, _LINES[column], number(run.spans[column].sum() / run.rounds), points(rewards))
            for column, rewards in means.items()
        ],
        "levels": [(y(level), compact(level)) for level in levels],
        "ticks": [(x(tick), compact(tick)) for tick in ticks if tick <= run.horizon],
        "bands": [(x(first - 1), x((last or first) - first + 1)) for _, first, last, *_ in outages],
    }


def _levels(rewards: Floats) -> list[float]:
    """Round values for the vertical axis, from zero or below to the highest reward or above."""
    low, high = rewards.min(initial=0), rewards.max(initial=0)
    return list(MaxNLocator(5, steps=_STEPS).tick_values(low, high if high > low else 1))
