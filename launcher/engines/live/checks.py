"""What the live engine can't do. Each is said before the run, with what to use in its place."""

from collections.abc import Sequence

from ....agents.registry import BUILT_IN_NODES, Algorithm, AnyAlgorithm
from ....protocol import plugins, specs
from ....protocol.errors import InputError
from ....protocol.model.live_round import LISTENING
from ....scenarios.config.settings import Settings
from ....scenarios.problem import Problem
from ...live.algorithm_choice import LEARNERS

_SHORTEST_STEP = 1.0
"""In ms. No wait on a socket is timed more finely."""
_SIMULATE = "use --engine processes or inline"


def check_live(settings: Settings, algorithms: Sequence[AnyAlgorithm]) -> None:
    """Raise InputError unless the live engine can play the agents' algorithms under these settings."""
    name = plugins.short_name(settings.algorithm)
    if isinstance(algorithms[0], Algorithm) and specs.split(name)[0] not in LEARNERS:
        raise InputError(
            f"--engine live can't play {name}. It runs {', '.join((*LEARNERS, *BUILT_IN_NODES))} and "
            f"nodes of your own: give one as --algorithm, or {_SIMULATE}."
        )
    steps = max(1 if isinstance(one, Algorithm) else one.steps for one in algorithms)
    shortest = steps * _SHORTEST_STEP / LISTENING
    for refused, reason in (
        (settings.channel != "links", f"has no shared --channel: leave that out, or {_SIMULATE}"),
        (
            settings.precision != 64,
            f"sends no numbers that --precision could narrow: leave it out, or {_SIMULATE}",
        ),
        (
            settings.agents_per_process > 1,
            "gives each agent a process of its own: leave out --agents-per-process",
        ),
        (
            settings.scheduler,
            "can't use a --scheduler: for other hosts, use `pipage coordinator` and `pipage agent`",
        ),
        (settings.fault_file is not None, f"can't play a --fault-file: {_SIMULATE}"),
        (settings.round_time < shortest, f"needs a --round-time of at least {shortest:g} ms for {name}"),
    ):
        if refused:
            raise InputError(f"--engine live {reason}")


def live_warnings(problem: Problem) -> list[str]:
    """A warning if the network has one-way links, which carry less live than in the simulator."""
    if not any(link.deaf or None in link.qualities for own in problem.network.links for link in own):
        return []
    return [
        "Live agents believe only a neighbour that has heard from them, so a link that runs one way soon "
        "carries nothing. In the simulator it carries that way's messages."
    ]


def check_resumed_engine(recorded: str, asked: str) -> None:
    """Refuse to resume live work on another engine, or the reverse. Live results can't be repeated."""
    if recorded != asked and "live" in (recorded, asked):
        raise InputError(
            f"this work was begun with --engine {recorded}, and live rounds don't mix with simulated ones: "
            f"leave out --engine {asked}, or start anew"
        )
