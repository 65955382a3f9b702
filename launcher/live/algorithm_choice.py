"""What `algorithm=` means to a live agent: one of the two local learners, or a node."""

from os import PathLike
from typing import Any, NamedTuple

from ...agents.nodes.algorithm import NodeAlgorithm
from ...agents.registry import BUILT_IN_NODES, find_algorithm
from ...protocol import plugins, specs
from ...protocol.errors import InputError

LEARNERS = ("local-greedy", "local-bandit")


class LiveAlgorithm(NamedTuple):
    label: str = ""
    """A learner's name, or that of a node's class. Empty if none was asked for."""
    built_in: str | None = None
    """The spec that names it again when a saved agent is loaded. None for the user's own code."""
    node: NodeAlgorithm | None = None
    hops: int | None = None
    """A learner's parameter `hops`, if it was given."""


def live_algorithm(spec: Any) -> LiveAlgorithm:
    if spec is None:
        return LiveAlgorithm()
    found = find_algorithm(spec)
    name = specs.split(spec)[0] if isinstance(spec, str) else spec.__name__
    if isinstance(found, NodeAlgorithm):
        label = plugins.EXEC if plugins.command_of(name) else found.kind.__name__
        return LiveAlgorithm(label, spec if isinstance(spec, str) and name in BUILT_IN_NODES else None, found)
    if name not in LEARNERS:
        raise InputError(
            f"a live agent can't run {name}: use {', '.join((*LEARNERS, *BUILT_IN_NODES))} or a pipage.Node"
        )
    if others := found.parameters.keys() - {"hops"}:
        raise InputError(f"a live {name} takes only the parameter hops, not {min(others)}")
    return LiveAlgorithm(name, name, hops=found.parameters.get("hops"))


def algorithm_again(path: str | PathLike[str], label: str, built_in: str | None, given: Any) -> Any:
    """The algorithm for a loaded agent, from what its file says of it and what the user has `given`."""
    if given is None:
        if label and not (built_in and specs.split(built_in)[0] in (*LEARNERS, *BUILT_IN_NODES)):
            raise InputError(f"{path} holds the state of {label}, and no code: give it again as algorithm=")
        return built_in
    again = live_algorithm(given)
    if again.label != label and (again.node or label not in ("", *LEARNERS)):
        raise InputError(f"{path} holds the state of {label or 'a local learner'}, not of {again.label}")
    return given
