"""When each agent of a run was out, and why."""

import numpy as np

from ..protocol.model.faults import rounds_in
from ..protocol.model.team import Team
from ..rundir.following import Outage, Snapshot, listed_outages
from ..scenarios.config.settings import Settings
from ..scenarios.network.injected import faults_of


def outages(run: Snapshot) -> list[Outage]:
    """The run's outages, by first round. Those that --fault asks for are listed before they begin."""
    if run.settings.get("engine") == "live":
        to_come = (outage for outage in _injected(run) if outage.first > run.summary.get("rounds", 0))
        found = [*listed_outages(run.summary), *to_come]
    else:
        found = [*_injected(run), *_lost(run)]
    return sorted(found, key=lambda outage: outage.first)


def _injected(run: Snapshot) -> list[Outage]:
    """The silences and crashes that --fault asks for, or that the run has recorded from a fault file."""
    names, sizes = tuple(run.setup["agents"]), tuple(np.bincount(run.setup["owners"]).tolist())
    faults = faults_of(Settings(fault=run.settings["fault"]), Team(names, sizes, tuple(run.setup["budgets"])))
    return [
        Outage(names[agent], rounds.start + 1, rounds.stop, cause)
        for cause, spells in (
            ("silence", faults.silences),
            ("crash", run.setup.get("crashes", faults.crashes)),
        )
        for agent, window in spells
        if (rounds := rounds_in(window, run.horizon))
    ]


def _lost(run: Snapshot) -> list[Outage]:
    """Processes that died. The team waits and misses no round, so each has the round that it went back to."""
    length, found = run.summary.get("parameters", {}).get("L", 1), []
    for agent, block in run.losses:
        if block:
            first = (block - 1) * length + 1
            found.append(Outage(agent, first, first, "lost"))
        elif run.summary.get("engine") != "inline":  # a run that was resumed inline waits for no process
            found.append(Outage(agent, run.rounds + 1, None, "lost"))
    return found
