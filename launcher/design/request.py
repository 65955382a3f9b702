"""Checking what a design is asked for, before anything is written or played."""

import difflib
from collections import Counter
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...protocol import plugins
from ...protocol.errors import InputError
from ...protocol.logs import Progress
from ...protocol.model.link import PLAIN
from ...protocol.words import flag
from ...scenarios.config.network_names import spec_name
from ...scenarios.config.settings import FOR_DESIGN, Settings, in_groups
from ...scenarios.network.radio import stands
from ...scenarios.problem import Problem, build_problem
from ...scenarios.worlds.scenario import Inputs
from ..planning import plan, plays_in_pieces, with_warnings
from .candidates import Candidates, both_ways, read_candidates
from .scope import Scope

_OF_THE_FILE = ("topology", "link_columns", "link_data", "directed", "largest_part", "trace_step")
_NOT_OF_A_RUN = frozenset({*in_groups("design", "sweep"), *_OF_THE_FILE, "trace"})


class Request(NamedTuple):
    """A design that has been checked, and can begin."""

    settings: Settings
    run: Settings
    """The settings of a run on any of the networks, which have no topology yet."""
    scope: Scope
    inputs: Inputs
    metrics: tuple[str, ...]
    notes: list[str]
    warnings: list[str]


def check_request(settings: Settings, progress: Progress) -> Request:
    progress("Reading the input", 0, 0)
    if not settings.links:
        raise InputError("say how many links to build, as in --links 40")
    _refuse_the_impossible(settings, settings.links)
    unused = sorted(settings.given - FOR_DESIGN)
    measured = {} if settings.candidates is None else {"topology": settings.candidates, "link_data": True}
    inputs = Inputs()
    base = build_problem(replace(settings, **measured, given=settings.given & FOR_DESIGN), inputs)
    candidates = read_candidates(base)
    usual = {name: getattr(Settings, name) for name in _NOT_OF_A_RUN}
    run = replace(settings, **usual, agents=candidates.agents, given=settings.given - _NOT_OF_A_RUN)

    # Any connected graph shows how the algorithm plays. It is kept, since `inputs` knows it by its identity.
    line = list(pairwise(range(candidates.agents)))
    plain = replace(candidates, arcs=dict.fromkeys(both_ways(line), PLAIN))
    on_line = replace(run, topology=inputs.once("line", lambda: plain.table(line)))
    schedule = plan(build_problem(on_line, inputs), not settings.scheduler)
    if not schedule.sends_messages:
        raise InputError(f"{plugins.short_name(settings.algorithm)} sends no messages, so it needs no links")
    scope = Scope(candidates, settings.links, not plays_in_pieces(schedule))

    warnings = with_warnings(base, schedule, base.settings, sweep=True, design=True).warnings
    warnings = [text for text in warnings if "link_data" in settings.given or "--link-data has" not in text]
    warnings += [f"{flag(name)} has no effect on a design." for name in unused]
    warnings += _dead_ends(base, candidates)
    if _stand_apart(base, build_problem(replace(on_line, seed=run.seed + 1), inputs)):
        warnings.append(
            "The agents stand elsewhere on each seed, so no one network suits them all. To design for one "
            "layout, have the world place them without drawing from rng."
        )
    notes = [*(text for text in base.notes if "--trace-step sets" not in text), *candidates.notes]
    return Request(settings, run, scope, inputs, base.world.metric_names, notes, warnings)


def _refuse_the_impossible(settings: Settings, links: int) -> None:
    if (settings.survive or 0) >= links:
        raise InputError(f"--survive must be less than --links: nothing is left once all {links} fail")
    if settings.engine == "live":
        raise InputError("live runs differ by chance: design with --engine inline, and then play it live")
    faults = sorted({"cut", "rewire"} & set(map(spec_name, settings.fault.split("+"))))
    if faults or settings.fault_file is not None:
        asked = f"--fault {faults[0]}" if faults else "--fault-file"
        raise InputError(f"{asked} is for links that exist already. For cuts, give --survive")
    if settings.loss == 1:
        raise InputError("no link is of any use under --loss 1")
    if isinstance(settings.candidates, str) and not Path(settings.candidates).exists():
        raise InputError(f"--candidates: there is no file {settings.candidates}")


def _dead_ends(base: Problem, candidates: Candidates) -> list[str]:
    """A warning for each node of the candidates' file that is taken for a relay, and looks like a typo."""
    agents, warnings = candidates.names[: candidates.agents], []
    links = Counter(chain(*candidates.pairs))
    for node, name in enumerate(base.network.wiring.relays, candidates.agents):
        if links[node] < 2 and (near := difflib.get_close_matches(name, agents, 1)):
            warnings.append(
                f"{name!r} is no agent, and as a relay it leads nowhere. Did you mean {near[0]!r}?"
            )
    return warnings


def _stand_apart(one: Problem, other: Problem) -> bool:
    """Whether the agents stand in other places in the two problems."""
    here, there = stands(one.world), stands(other.world)
    return bool(here and there and not np.array_equal(here.points, there.points))
