"""examples/dsa.py in examples/patrol.py, as a researcher would script it: no faults, checks or files.

Takes the agents and the rounds, and prints the mean reward. Agents hear those within the world's radio range.
"""

import importlib.util
import sys
import types
from collections.abc import Iterable
from pathlib import Path

import numpy as np


class Node:
    table: np.ndarray
    """The last round's benefits."""

    def gains(self, given: Iterable[str]) -> dict[str, float]:
        best = self.table[:, [COLUMNS[site] for site in given]].max(axis=1, initial=0)
        own = self.table[:, [COLUMNS[site] for site in self.sites]]
        return dict(zip(self.sites, np.maximum(own - best[:, None], 0).sum(axis=0).tolist(), strict=True))

    def broadcast(self, body: str) -> None:
        self.said = body


class World:
    def __init__(self, agents: int, rng: np.random.Generator) -> None:
        self.agents, self.rng = agents, rng


def example(name: str) -> type:
    sys.modules["pipage"] = types.SimpleNamespace(Node=Node, World=World)  # it must not pay for our imports
    spec = importlib.util.spec_from_file_location(name, Path(__file__).parents[2] / "examples" / f"{name}.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return getattr(module, name.title())


agents, rounds = map(int, sys.argv[1:])
rng = np.random.default_rng(0)
world, kind = example("patrol")(agents, rng), example("dsa")
SITES = {f"{name}-{move}": move for name, moves in world.sites.items() for move in moves}
COLUMNS = {site: column for column, site in enumerate(SITES)}
nodes = [kind() for _ in world.sites]
for node, (name, moves) in zip(nodes, world.sites.items(), strict=True):
    node.name, node.sites, node.rng = name, [f"{name}-{move}" for move in moves], rng
    node.on_start()

total, Node.table = 0.0, np.zeros((1, len(SITES)))
for _ in range(rounds):
    for node in nodes:
        node.on_round()
    places = world.places()
    in_range = np.linalg.norm(places[:, None] - places, axis=2) <= world.radio_range
    for node, row in zip(nodes, in_range, strict=True):
        for other in np.flatnonzero(row).tolist():
            if nodes[other] is not node:
                node.on_message(nodes[other].name, nodes[other].said)
    Node.table = world.benefits()
    total += Node.table[:, [COLUMNS[node.play[0]] for node in nodes]].max(axis=1).sum()
    world.step({node.name: [SITES[site] for site in node.play] for node in nodes})
print(total / rounds)
