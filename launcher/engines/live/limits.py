"""What the live engine can't do. Each is refused before the run, with what to use in its place."""

from ....agents.registry import BUILT_IN_NODES, Algorithm, AnyAlgorithm
from ....protocol import plugins, specs
from ....protocol.errors import InputError
from ....scenarios.config.settings import Settings

_LEARNERS = ("local-greedy", "local-bandit")
_SHORTEST_ROUND = 1.0
"""In ms. No wait on a socket is timed more finely."""
_SIMULATE = "use --engine processes or inline"


def check_live(settings: Settings, algorithm: AnyAlgorithm) -> None:
    """Raise InputError unless the live engine can play the team's algorithm under these settings."""
    name = plugins.short_name(settings.algorithm)
    if isinstance(algorithm, Algorithm) and specs.split(name)[0] not in _LEARNERS:
        raise InputError(
            f"--engine live can't play {name}, which needs the team to move in lock-step. Use --algorithm "
            f"{', '.join((*_LEARNERS, *BUILT_IN_NODES))} or a node of your own, or else {_SIMULATE}."
        )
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
        (settings.round_time < _SHORTEST_ROUND, f"needs a --round-time of at least {_SHORTEST_ROUND:g} ms"),
    ):
        if refused:
            raise InputError(f"--engine live {reason}")


def check_resumed_engine(recorded: str, asked: str) -> None:
    """The other engines give the same results as each other, so only they can take over each other's work."""
    if recorded != asked and "live" in (recorded, asked):
        raise InputError(
            f"this work was begun with --engine {recorded}, and live rounds don't mix with simulated ones: "
            f"leave out --engine {asked}, or start anew"
        )
