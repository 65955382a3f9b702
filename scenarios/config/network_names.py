"""Topologies and faults as users name them, `name:key=value:...`, with what each means."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...protocol import checks
from ...protocol.checks import MOST_AGENTS
from ...protocol.errors import InputError


class NetworkParameter(NamedTuple):
    default: Any
    """None where it depends on the team, and the help then says how."""
    check: checks.Check
    help: str


class Named(NamedTuple):
    summary: str
    parameters: Mapping[str, NetworkParameter] = {}


_SHARE, _COUNT = checks.real(0, 1), checks.whole(1, MOST_AGENTS)
_SPELL = {
    "from": NetworkParameter(1 / 3, _SHARE, "when it begins, as a share of the horizon"),
    "to": NetworkParameter(2 / 3, _SHARE, "when it ends, as a share of the horizon"),
}
TOPOLOGIES: dict[str, Named] = {
    "ring": Named("A cycle through all the agents."),
    "grid": Named("A square lattice, whose last row may be short."),
    "random": Named(
        "An Erdős–Rényi graph, drawn until it is connected.",
        {"p": NetworkParameter(None, _SHARE, "the chance of each link; by default 2 ln I / I for I agents")},
    ),
    "complete": Named("Every agent is linked to every other."),
    "path": Named("The agents stand in a line."),
    "star": Named("The first agent is linked to all the others."),
    "tree": Named("A balanced tree.", {"children": NetworkParameter(2, _COUNT, "children of each agent")}),
    "small-world": Named(
        "A Watts–Strogatz graph: a ring of near neighbours, with some links moved at random.",
        {
            "degree": NetworkParameter(4, _COUNT, "neighbours on the ring; an odd number is rounded down"),
            "p": NetworkParameter(0.2, _SHARE, "the chance that a link is moved"),
        },
    ),
    "scale-free": Named(
        "A Barabási–Albert graph, in which a few agents are hubs.",
        {"links": NetworkParameter(2, _COUNT, "links that each agent makes as it joins")},
    ),
    "regular": Named(
        "A random graph in which all agents have equally many neighbours.",
        {
            "degree": NetworkParameter(
                None, _COUNT, "neighbours of each; by default 4, or all in a smaller team"
            )
        },
    ),
    "geometric": Named(
        "Agents within radio range of each other are linked.",
        {
            "range": NetworkParameter(
                None, checks.real(strict=True), "in the sites' unit or km; by default the least that connects"
            )
        },
    ),
}
_ALIASES = {"erdos-renyi": "random", "random-regular": "regular", "line": "path"}
FAULTS: dict[str, Named] = {
    "none": Named("No fault beyond --loss and --delay."),
    "burst": Named(
        "Each direction of a link is down for whole spells.",
        {
            "share": NetworkParameter(0.3, _SHARE, "the chance that it is down in a spell"),
            "length": NetworkParameter(20, checks.whole(1, 10**9), "steps in a spell"),
        },
    ),
    "one-way": Named(
        "Some links carry one direction only.",
        {"share": NetworkParameter(0.25, _SHARE, "the share of the links, rounded up")},
    ),
    "partition": Named("The team splits in halves, and then heals.", _SPELL),
    "rewire": Named(
        "At even intervals the agents change places in the graph.",
        {"graphs": NetworkParameter(8, checks.whole(2, 1000), "graphs in a run, at most one a block")},
    ),
    "silence": Named(
        "For a while one agent neither plays, probes, sends nor hears.",
        _SPELL | {"agent": NetworkParameter(None, checks.text, "its name; by default the first agent")},
    ),
}


def is_topology(spec: str) -> bool:
    return spec_name(spec) in TOPOLOGIES


def parameters(spec: str, kind: str, known: Mapping[str, Named]) -> tuple[str, dict[str, Any]]:
    """`name:key=value:...` as the name and the values of all its parameters."""
    name, parts = spec_name(spec), [part.strip() for part in spec.split(":")[1:]]
    if name not in known:
        raise InputError(f"unknown {kind} {name!r}: use {', '.join(known)}")
    declared = known[name].parameters
    values = {key: parameter.default for key, parameter in declared.items()}
    for key, _, text in (part.partition("=") for part in parts):
        if key not in declared:
            takes = ", ".join(f"{key}=..." for key in declared) or "no parameters"
            raise InputError(f"{kind} {spec!r}: {name} takes {takes}")
        try:
            values[key] = declared[key].check(text)
        except ValueError as error:
            raise InputError(f"{kind} {spec!r}: {key} {error}") from None
    return name, values


def spec_name(spec: str) -> str:
    name = spec.partition(":")[0].strip().lower().replace("_", "-")
    return _ALIASES.get(name, name)
