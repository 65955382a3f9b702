"""Distributed online submodular maximization, with one process per agent.

These names are the whole public Python surface. They load on first use, which keeps agent processes light.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .agents.learner import Learner, Seat
    from .agents.limits.rights import Rights
    from .agents.node import Node
    from .launcher.api import assert_no_counterexample, compare, design, run, solve, stress
    from .launcher.live.live_agent import LiveAgent
    from .launcher.live.live_team import LiveTeam
    from .launcher.networks import read_network
    from .protocol.errors import InputError, RunError
    from .protocol.model.move import Move
    from .protocol.model.schedule import Block, Schedule
    from .protocol.model.team import Team
    from .protocol.version import __version__
    from .rundir.results import Design, Run, Solution, Sweep, load
    from .scenarios.public_world import World

__all__ = [
    "Block", "Design", "InputError", "Learner", "LiveAgent", "LiveTeam", "Move", "Node", "Rights", "Run",
    "RunError", "Schedule", "Seat", "Solution", "Sweep", "Team", "World", "__version__",
    "assert_no_counterexample", "compare", "design", "load", "read_network", "run", "solve", "stress",
]  # fmt: skip

_HOMES = {
    ".agents.learner": ("Learner", "Seat"),
    ".agents.limits.rights": ("Rights",),
    ".agents.node": ("Node",),
    ".protocol.model.move": ("Move",),
    ".launcher.live.live_agent": ("LiveAgent",),
    ".launcher.live.live_team": ("LiveTeam",),
    ".launcher.api": ("assert_no_counterexample", "compare", "design", "run", "solve", "stress"),
    ".launcher.networks": ("read_network",),
    ".protocol.errors": ("InputError", "RunError"),
    ".rundir.results": ("Design", "Run", "Solution", "Sweep", "load"),
    ".protocol.model.schedule": ("Block", "Schedule"),
    ".protocol.model.team": ("Team",),
    ".scenarios.public_world": ("World",),
    ".protocol.version": ("__version__",),
}


if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists

    def __getattr__(name: str) -> Any:
        from importlib import import_module

        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
