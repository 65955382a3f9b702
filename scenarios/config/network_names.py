"""Topologies and faults as users name them, `name:key=value:...`, with what each means."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...protocol import checks, specs
from ...protocol.checks import MOST_AGENTS
from ...protocol.errors import InputError
from ...protocol.parameters import Parameter, parsed


class Named(NamedTuple):
    """A topology or a fault: its line of help, and its parameters."""

    summary: str
    parameters: Mapping[str, Parameter] = {}


_SHARE, _COUNT = checks.real(0, 1), checks.whole(1, MOST_AGENTS)
_SPELL = {
    "from": Parameter(1 / 3, _SHARE, "when it begins, as a share of the horizon"),
    "to": Parameter(2 / 3, _SHARE, "when it ends, as a share of the horizon"),
}
_OUTAGE = _SPELL | {"agent": Parameter(None, checks.text, "its name; by default the first agent")}
_DRAWN = {"seed": Parameter(None, checks.whole(0, 2**256), "draws the graph; by default the run's seed")}
TOPOLOGIES: dict[str, Named] = {
    "ring": Named("A cycle through all the agents."),
    "grid": Named("A square lattice, whose last row may be short."),
    "random": Named(
        "An Erdős–Rényi graph, drawn until it is connected.",
        {"p": Parameter(None, _SHARE, "the chance of each link; by default 2 ln I / I for I agents")}
        | _DRAWN,
    ),
    "complete": Named("Every agent is linked to every other."),
    "path": Named("The agents stand in a line."),
    "star": Named("The first agent is linked to all the others."),
    "tree": Named("A balanced tree.", {"children": Parameter(2, _COUNT, "children of each agent")}),
    "small-world": Named(
        "A Watts–Strogatz graph: a ring of near neighbours, with some links moved at random.",
        {
            "degree": Parameter(4, _COUNT, "neighbours on the ring; an odd number is rounded down"),
            "p": Parameter(0.2, _SHARE, "the chance that a link is moved"),
        }
        | _DRAWN,
    ),
    "scale-free": Named(
        "A Barabási–Albert graph, in which a few agents are hubs.",
        {"links": Parameter(2, _COUNT, "links that each agent makes as it joins")} | _DRAWN,
    ),
    "regular": Named(
        "A random graph in which all agents have equally many neighbours.",
        {"degree": Parameter(None, _COUNT, "neighbours of each; by default 4, or all in a smaller team")}
        | _DRAWN,
    ),
    "geometric": Named(
        "Agents within radio range of each other are linked.",
        {
            "range": Parameter(
                None,
                checks.real(strict=True),
                "in the sites' unit or km; by default the world's own, or the least that connects",
            ),
            "seed": _DRAWN["seed"]._replace(
                help="places agents that have no positions; by default the run's"
            ),
        },
    ),
}
_ALIASES = {"erdos-renyi": "random", "random-regular": "regular", "line": "path"}
FAULTS: dict[str, Named] = {
    "none": Named("No fault beyond --loss and --delay."),
    "burst": Named(
        "Each direction of a link is down for whole spells.",
        {
            "share": Parameter(0.3, _SHARE, "the chance that it is down in a spell"),
            "length": Parameter(20, checks.whole(1, 10**9), "steps in a spell"),
        },
    ),
    "one-way": Named(
        "Some links carry one direction only.",
        {"share": Parameter(0.25, _SHARE, "the share of the links, rounded up")},
    ),
    "cut": Named(
        "One link is down in both directions.",
        {
            "a": Parameter(None, checks.text, "the agent at one end"),
            "b": Parameter(None, checks.text, "the agent at the other; without it, all links of a are cut"),
            "from": _SPELL["from"]._replace(default=0.0),
            "to": _SPELL["to"]._replace(default=1.0),
        },
    ),
    "partition": Named("The team splits in halves, and then heals.", _SPELL),
    "rewire": Named(
        "At even intervals the agents change places in the graph.",
        {"graphs": Parameter(8, checks.whole(2, 1000), "graphs in a run, at most one a block")},
    ),
    "silence": Named("For a while one agent neither plays, probes, sends nor hears.", _OUTAGE),
    "crash": Named(
        "As silence, but the agent's node then starts anew, with nothing kept. It is for nodes only.", _OUTAGE
    ),
}


def is_topology(spec: object) -> bool:
    """Whether this names a built-in topology, and is not a file or a graph in memory."""
    return isinstance(spec, str) and spec_name(spec) in TOPOLOGIES


def parameters(spec: str, kind: str, known: Mapping[str, Named]) -> tuple[str, dict[str, Any]]:
    """Parse `name:key=value:...` into a name in `known`, and the values of all its parameters."""
    name, parts = spec_name(spec), [part.strip() for part in spec.split(":")[1:]]
    if name not in known:
        raise InputError(f"unknown {kind} {name!r}: use {', '.join(known)}")
    declared = known[name].parameters
    texts = {key.strip(): text.strip() for key, _, text in (part.partition("=") for part in parts)}
    defaults = {key: parameter.default for key, parameter in declared.items()}
    return name, defaults | parsed(f"{kind} {spec!r}", declared, texts)


def fault_spec(name: str, **values: object) -> str:
    """A fault as a user would type it. Characters that divide specs are escaped as in a URL."""
    texts = (re.sub("[%+:,]", lambda found: f"%{ord(found[0]):X}", str(value)) for value in values.values())
    return specs.join(name, dict(zip(values, texts, strict=True)))


def spec_name(spec: str) -> str:
    """The name at the start of `name:key=value:...`, in its standard spelling."""
    name = spec.partition(":")[0].strip().lower().replace("_", "-")
    return _ALIASES.get(name, name)
