"""Warnings for settings and faults that did nothing. Such a run still goes ahead."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...protocol import plugins
from ...protocol.model.faults import Faults, rounds_in
from ...protocol.model.schedule import Schedule
from ...protocol.words import counted, flag
from .applies import APPLIES_WHEN, Work
from .network_names import FAULTS, is_topology, parameters
from .settings import PROBLEM, SPECS, Settings

_OUTAGES = ("silence", "crash")
"""The faults that befall an agent. The others befall messages."""
_TALLIES = {name: name.replace("-", "_") for name in ("loss", *FAULTS)}
_TALLIES |= {"delay": "delayed", "rewire": "rewired"}
"""For each fault, its key in a run's counts."""
_CAUSES = {
    "partition": "no message of {} crossed it between from and to",
    "cut": "no message of {} crossed it between from and to",
    "rewire": "no agent of {} gained a neighbour",
}


def idle_settings(work: Work) -> list[str]:
    """One warning for each setting that was given, and that this work doesn't use."""
    settings, warnings = work.settings, []
    for name in SPECS:
        condition = APPLIES_WHEN.get(name)
        value = getattr(settings, name)
        asked = name in settings.given and value is not None and value is not False
        if asked and condition and not condition.holds(work):
            on = ""
            if condition.names_algorithm and work.schedule:
                on = f" on {plugins.short_name(settings.algorithm)}"
            warnings.append(f"{flag(name)} has no effect{on}: {condition.words}.")
    return warnings


def idle_in_solve(settings: Settings, agents: int, keywords: Mapping[str, Any]) -> list[str]:
    """Warnings for the settings that `solve` doesn't use.

    A run's scenario file serves `solve` too, so settings about play draw one only if they are in `keywords`.
    """
    meant = PROBLEM | {name for name, value in keywords.items() if value is not None}
    return idle_settings(Work(replace(settings, given=settings.given & meant), agents, None))


def idle_without_files(settings: Settings) -> list[str]:
    """Warnings for settings about files, in a Python call that has no `out` and so keeps none."""
    return [
        f"{name}=True has no effect: without out=, no files are kept."
        for name in ("force", "report", "trace")
        if name in settings.given and getattr(settings, name)
    ]


def idle_faults(settings: Settings, schedule: Schedule, counts: Mapping[str, int] | None) -> list[str]:
    """One warning for each fault that injected nothing or, with no `counts` yet, that never can."""
    algorithm, warnings = plugins.short_name(settings.algorithm), []
    faults = list(_faults(settings))
    for n, (asked, name, values) in enumerate(faults):
        if name == "rewire" and any(later == name for _, later, _ in faults[n + 1 :]):
            cause = "a later rewire in the same --fault replaces it"
        elif name not in _OUTAGES and not schedule.sends_messages:
            cause = f"{algorithm} sends no messages"
        elif name not in _OUTAGES and settings.agents == 1:
            cause = "a team of one has no links"
        elif "from" in values and not rounds_in((values["from"], values["to"]), schedule.horizon):
            cause = "no round lies between from and to"
        elif values.get("share") == 0:
            cause = "its share is 0"
        elif counts is not None and name not in _OUTAGES and not counts[_TALLIES[name]]:
            cause = _CAUSES.get(name, f"it hit none of the messages of {algorithm}").format(algorithm)
        else:
            continue
        warnings.append(f"The fault {asked} injected nothing: {cause}.")
    if counts:
        warnings += _idle_links(settings, schedule, counts)
    if late := _too_late(settings, schedule):
        return warnings + late
    if counts and not counts["delivered"] and (counts["delayed"] or counts["replaced"]):
        warnings.append("No message arrived in time: the links are too slow for this run.")
    return warnings


def _too_late(settings: Settings, schedule: Schedule) -> list[str]:
    """A warning if delay and latency keep every message until it is of no use."""
    if not schedule.sends_messages or settings.agents == 1:
        return []
    links = Faults(delay=settings.delay, latency=settings.latency, round_time=settings.round_time)
    taken = links.delays(schedule)[0]
    if taken < (steps := schedule.steps * (schedule.blocks if schedule.persistent else 1)):
        return []
    end = "the run has only" if schedule.persistent else "views start afresh in each block, which has"
    return [f"No message arrives in time: each is {counted(taken, 'step')} late, and {end} {steps:,}."]


def _idle_links(settings: Settings, schedule: Schedule, counts: Mapping[str, int]) -> list[str]:
    """A warning if latency, jitter, bandwidth or link data were asked for, and held back no message."""
    named = is_topology(settings.topology)
    limits = {
        "latency": settings.latency,
        "jitter": settings.jitter,
        "bandwidth": (settings.bandwidth or math.inf) < math.inf and settings.channel == "links",
        "link_data": settings.link_data and not named and not (counts["loss"] or counts["link_down"]),
    }
    asked = " or ".join(flag(name) for name, on in limits.items() if on)
    held = counts["delayed"] or counts["replaced"]
    if not asked or held or not counts["messages"] or settings.loss == 1:
        return []
    step = schedule.block_length * settings.round_time / schedule.steps
    return [
        f"No message was held back by {asked}: each arrived within its step, which lasts "
        f"{round(step, 3):g} ms at a --round-time of {settings.round_time:g}."
    ]


def _faults(settings: Settings) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each fault as the user asked for it, its name, and its parameters."""
    for name in ("loss", "delay"):
        if value := getattr(settings, name):
            yield f"{flag(name)} {value:g}", name, {}
    for spec in map(str.strip, settings.fault.split("+")):
        name, values = parameters(spec, "fault", FAULTS)
        if name != "none":
            yield spec, name, values
