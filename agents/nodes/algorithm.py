"""A node's class together with its parameters, as `--algorithm` or `--assign` names them."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...protocol import checks
from ...protocol.errors import InputError
from ...protocol.parameters import Parameter, parameters_of, parsed
from ..node import FEEDBACKS, Node
from .mistakes import check_handlers
from .program import Program

_STEPS = checks.whole(1, 10_000)
_OF_A_PROGRAM = {
    "steps": Parameter(1, _STEPS, "steps in a round"),
    "feedback": Parameter(FEEDBACKS[0], checks.one_of(*FEEDBACKS), "what the node is told"),
    "timeout": Parameter(10.0, checks.real(0, 1e6, strict=True), "seconds that it may take over one event"),
}


@dataclass(frozen=True)
class NodeAlgorithm:
    kind: type[Node]
    arguments: dict[str, Any]
    """The keywords for `on_start`."""
    steps: int
    feedback: str


def node_parameters(kind: type[Node]) -> dict[str, Parameter]:
    """A node's parameters: the keywords of its `on_start`, and `steps`, which every node has."""
    own = parameters_of(kind, "on_start")
    steps = own["steps"].default if "steps" in own else kind.steps
    return own | {"steps": _OF_A_PROGRAM["steps"]._replace(default=steps)}


def class_algorithm(kind: type[Node], name: str, texts: Mapping[str, str]) -> NodeAlgorithm:
    check_handlers(kind)
    known = node_parameters(kind)
    arguments = parsed(f"algorithm {name}", known, texts)
    try:
        steps = _STEPS(arguments.get("steps", known["steps"].default))
    except ValueError as error:
        raise InputError(f"{kind.__name__}.steps {error}, not {kind.steps!r}") from None
    if kind.feedback not in FEEDBACKS:
        raise InputError(
            f"{kind.__name__}.feedback must be one of {', '.join(FEEDBACKS)}, not {kind.feedback!r}"
        )
    if "steps" not in parameters_of(kind, "on_start"):
        arguments.pop("steps", None)
    return NodeAlgorithm(kind, arguments, steps, kind.feedback)


def program_algorithm(command: list[str], texts: Mapping[str, str]) -> NodeAlgorithm:
    """The node that runs `command`. Parameters that aren't Pipage's go to it, as JSON values or as text."""
    ours = {key: text for key, text in texts.items() if key in _OF_A_PROGRAM}
    given = {key: one.default for key, one in _OF_A_PROGRAM.items()} | parsed("exec", _OF_A_PROGRAM, ours)
    theirs: dict[str, Any] = {key: text for key, text in texts.items() if key not in ours}
    for key, text in theirs.items():
        with contextlib.suppress(ValueError):
            theirs[key] = json.loads(text)
    start = {"feedback": given["feedback"], "parameters": theirs}
    arguments = {"command": command, "timeout": given["timeout"], "start": start}
    return NodeAlgorithm(Program, arguments, given["steps"], given["feedback"])
