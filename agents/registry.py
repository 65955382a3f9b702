"""Algorithms by name."""

from dataclasses import dataclass
from typing import Any

from ..protocol import plugins, specs
from ..protocol.errors import InputError
from ..protocol.model.schedule import Schedule
from ..protocol.model.team import Team
from ..protocol.parameters import Parameter, parameters_of, parsed
from ..protocol.registry import Registry
from .learner import Learner, Seat

BUILT_IN = Registry[type[Learner]](
    __package__,
    {
        "feasible": ".algorithms.feasible:Feasible",
        "reward-only": ".algorithms.reward_only:RewardOnly",
        "local-greedy": ".algorithms.local_greedy:LocalGreedy",
        "local-bandit": ".algorithms.local_bandit:LocalBandit",
        "full-info": ".algorithms.paper.algorithm1_full_information:FullInformation",
        "bandit": ".algorithms.paper.algorithm2_bandit:Bandit",
        "pb-spr": ".algorithms.paper.algorithm4_pb_spr:ProgressivelyBounded",
        "meta-fw": ".algorithms.paper.central_baselines:MetaFrankWolfe",
        "responsive": ".algorithms.paper.central_baselines:Responsive",
        "sequential-greedy": ".algorithms.sequential_greedy:SequentialGreedy",
        "osg": ".algorithms.rivals.osg:OnlineSequentialGreedy",
        "bsg": ".algorithms.rivals.bsg:BanditSequentialGreedy",
        "anaconda": ".algorithms.rivals.anaconda:Anaconda",
        "ma-osma": ".algorithms.rivals.ma_osma:SurrogateMirrorAscent",
        "random": ".algorithms.random_play:Random",
    },
)
REVISED_IN = {"reward-only": (0, 2, 0)} | dict.fromkeys(
    ("feasible", "local-greedy", "local-bandit"), (0, 3, 0)
)
"""The release since which each has given today's results, where that is not the first."""


@dataclass(frozen=True)
class Algorithm:
    """A learner's class, with the parameters that the user gave it."""

    kind: type[Learner]
    parameters: dict[str, Any]

    def plan(self, team: Team, horizon: int) -> Schedule:
        return self.kind.plan(team, horizon, **self._for("plan"))

    def __call__(self, seat: Seat) -> Learner:
        return self.kind(seat, **self._for("__init__"))

    def _for(self, method: str) -> dict[str, Any]:
        """A parameter that both methods declare has one value, so `__init__`'s default serves both."""
        known = all_parameters(self.kind)
        return {
            name: self.parameters.get(name, known[name].default) for name in parameters_of(self.kind, method)
        }


def is_built_in(code: Any) -> bool:
    """Whether a learner's class, or one of its methods, is Pipage's own."""
    return str(getattr(code, "__module__", "")).startswith(f"{__package__}.")


def all_parameters(kind: type[Learner]) -> dict[str, Parameter]:
    own = parameters_of(kind, "__init__")
    return own | {name: one for name, one in parameters_of(kind, "plan").items() if name not in own}


def find_learner(spec: Any) -> Algorithm:
    """`spec` is a name such as `bandit:rate=2` or `mine.py:Mine:rate=0.3`, or a subclass of Learner."""
    name, texts = specs.split(spec) if isinstance(spec, str) else (getattr(spec, "__name__", repr(spec)), {})
    kind = _find_class(name) if isinstance(spec, str) else spec
    if not (isinstance(kind, type) and issubclass(kind, Learner)):
        raise InputError(f"the algorithm {name} is not a subclass of pipage.Learner")
    return Algorithm(kind, parsed(f"algorithm {name}", all_parameters(kind), texts))


def _find_class(name: str) -> Any:
    if name in BUILT_IN:
        return BUILT_IN[name]
    if ":" not in name:
        raise InputError(f"unknown algorithm {name!r}: use {', '.join(BUILT_IN)}, or module:Class")
    try:
        return plugins.load(name)
    except InputError as error:
        if name.partition(":")[0] in BUILT_IN:
            raise InputError(f"{error}. A parameter is written as name=value") from None
        raise
