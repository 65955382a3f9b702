"""Algorithms by name."""

from ..protocol import plugins
from ..protocol.errors import InputError
from .baselines import Random, SequentialGreedy
from .feasible import Feasible
from .frank_wolfe import Bandit, FullInformation, MetaFrankWolfe, ProgressivelyBounded, Responsive
from .learner import Learner
from .reward_only import RewardOnly

BUILT_IN: dict[str, type[Learner]] = {
    "full-info": FullInformation,
    "bandit": Bandit,
    "pb-spr": ProgressivelyBounded,
    "feasible": Feasible,
    "reward-only": RewardOnly,
    "meta-fw": MetaFrankWolfe,
    "responsive": Responsive,
    "sequential-greedy": SequentialGreedy,
    "random": Random,
}


def find_learner(name: str) -> type[Learner]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    if ":" not in name:
        raise InputError(f"unknown algorithm {name!r}: use {', '.join(BUILT_IN)}, or module:Class")
    found = plugins.load(name)
    if not (isinstance(found, type) and issubclass(found, Learner)):
        raise InputError(f"{name} is not a subclass of pipage.Learner")
    return found
