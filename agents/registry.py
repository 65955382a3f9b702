"""Algorithms by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..protocol import plugins, specs
from ..protocol.errors import InputError
from ..protocol.model.schedule import Schedule
from ..protocol.model.team import Team
from ..protocol.parameters import Parameter, parameters_of, parsed
from ..protocol.registry import Registry
from .learner import Learner, Seat
from .node import Node
from .nodes.algorithm import NodeAlgorithm, class_algorithm, program_algorithm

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
BUILT_IN_NODES = Registry[type[Node]](
    __package__,
    {
        "dsa": ".algorithms.nodes.dsa:Dsa",
        "mgm": ".algorithms.nodes.mgm:Mgm",
        "rag": ".algorithms.nodes.rag:Rag",
        "log-linear": ".algorithms.nodes.log_linear:LogLinear",
    },
)
NAMES = (*BUILT_IN, *BUILT_IN_NODES)
"""The names of the built-in learners and nodes."""
REVISED_IN = {
    "reward-only": (0, 2, 0),
    "local-greedy": (0, 5, 0),
    "local-bandit": (0, 5, 0),
    "feasible": (0, 4, 2),
}
"""For each learner whose seeded results have ever changed, the release that last changed them."""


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
        """The keywords for `plan` or `__init__`. Where both declare one, `__init__`'s default serves both."""
        known = all_parameters(self.kind)
        return {
            name: self.parameters.get(name, known[name].default) for name in parameters_of(self.kind, method)
        }


AnyAlgorithm = Algorithm | NodeAlgorithm


KEEP_LIMITS = ("local-greedy", "local-bandit", "random")
"""The learners that keep limits on costs, on the team and on groups. A subclass of one does not."""


def is_built_in(code: Any) -> bool:
    """Whether a learner's class, or one of its methods, is Pipage's own."""
    return str(getattr(code, "__module__", "")).startswith(f"{__package__}.")


def all_parameters(kind: type[Learner]) -> dict[str, Parameter]:
    own = parameters_of(kind, "__init__")
    return own | {name: one for name, one in parameters_of(kind, "plan").items() if name not in own}


def find_algorithm(spec: Any) -> AnyAlgorithm:
    """The algorithm for a class, or for text such as `bandit:rate=2`, `mine.py:Mine:p=0.3` or `exec:./a`."""
    name, texts, given = specs.read(spec)
    if command := plugins.command_of(name):
        return program_algorithm(command, texts)
    kind = find_class(name) if isinstance(spec, str) else _checked(given, name)
    if issubclass(kind, Node):
        return class_algorithm(kind, name, texts)
    return Algorithm(kind, parsed(f"algorithm {name}", all_parameters(kind), texts))


def find_class(name: str) -> type[Learner] | type[Node]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    if name in BUILT_IN_NODES:
        return BUILT_IN_NODES[name]
    if ":" not in name:
        raise InputError(
            f"unknown algorithm {name!r}: use {', '.join(NAMES)}, file.py:Class, module:Class or exec:COMMAND"
        )
    try:
        found = plugins.load(name)
    except InputError as error:
        if name.partition(":")[0] in NAMES:
            raise InputError(f"{error}. A parameter is written as name=value") from None
        raise
    return _checked(found, name)


def _checked(kind: Any, name: str) -> type[Learner] | type[Node]:
    if not (isinstance(kind, type) and issubclass(kind, Learner | Node)):
        raise InputError(f"the algorithm {name} is not a subclass of pipage.Learner or pipage.Node")
    return kind


def allowed_algorithm(asked: str, allowed: Sequence[str]) -> AnyAlgorithm:
    return find_algorithm(allowed_spec(asked, allowed))


def allowed_spec(asked: str, allowed: Sequence[str]) -> str:
    """What an agent runs when a coordinator asks for an algorithm by its short name.

    A peer never decides what code is loaded or run. It may only pick among those that the agent's own user
    has `allowed`, and give their parameters.
    """
    name, parameters = specs.split(asked)
    if name not in NAMES:
        own = [specs.split(spec)[0] for spec in allowed]
        same = [one for one in own if plugins.short_name(one) == name]
        alike = [one for one in own if _label(one) == _label(name)]  # its file may have another name here
        if not (same or alike):
            raise InputError(f"the run uses the learner {name}: name it with --learner to allow it")
        name = (same or alike)[0]
    return specs.join(name, parameters)


def _label(name: str) -> str:
    return plugins.EXEC if name.startswith(plugins.EXEC) else name.rpartition(":")[2]
