"""Runs one node in the field: its steps are paced by the clock, and the user's program gives its gains."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ...protocol.errors import agent_error
from ...protocol.model.seeds import Role, name_key, stream
from ...protocol.wire.bodies import body_text
from ..nodes.algorithm import NodeAlgorithm
from ..nodes.contract import NodeContract
from ..nodes.errors import BrokenContract, explain
from ..nodes.program import Program
from .datagram import MOST_BODY_BYTES
from .ledger import Ledger
from .node_mail import Letter, NodeMail

Sensor = Callable[[Sequence[str], Sequence[str]], dict[str, float]]
"""Given some of the team's sites, what each of the own sites in the second list would have added to them."""


class LiveNode(NodeContract):
    def __init__(
        self,
        sites: Sequence[str],
        budget: int,
        algorithm: NodeAlgorithm,
        mail: NodeMail,
        sensor: Sensor | None,
        seed: int,
        step_time: float,
        ledger: Ledger | None,
    ) -> None:
        super().__init__(mail.name, sites, min(budget, len(sites)), algorithm, algorithm.steps)
        self.mail, self.sensor, self.seed, self.step_time = mail, sensor, seed, step_time
        self.ledger, self.rights = ledger, ledger and ledger.rights
        self.near: list[str] = []
        """The neighbours as the round began."""
        self.outbox: list[Letter] = []
        self.seat: int | None = None
        """Under the live engine its number in the team, which gives it the simulator's random numbers."""

    @property
    def play(self) -> list[str]:
        """The sites of the last finished round."""
        return [self.sites[column] for column in self.played]

    def start_ahead(self, round_: int, near: list[str], observation: bytes) -> None:
        """Run `on_start` ahead of this round. What it sends leaves in the first step that is played."""
        self.round, self.near = round_, near
        with self._blamed():
            self._start((round_, near, self.reward, observation))
        self.round -= 1

    def play_round(self, observation: bytes) -> list[str]:
        """Each step sends what is waiting, and delivers what has come by the end of its `step_time`."""
        self.round, self.observation, self.near = self.round + 1, observation, self.mail.neighbours()
        began = time.monotonic()
        with self._blamed():
            self.begin_round()
            for step in range(1, self.steps + 1):
                self.begin_step()
                if self.ledger:
                    self.ledger.keep()
                outbox, self.outbox = self.outbox, []
                self.mail.post(outbox)
                time.sleep(max(began + step * self.step_time - time.monotonic(), 0))
                self.end_step(step, self.mail.collect())
            self.end_round()
        return self.play

    def state(self) -> tuple[Any, ...]:
        """The node between two rounds. Messages that are on their way to it are left out, as if lost."""
        return self.node_state(), self.outbox, self.played, self.reward, self.round

    def restore(self, state: tuple[Any, ...]) -> None:
        own, outbox, played, self.reward, self.round = state
        with self._blamed():
            self.restore_node(own)
        self.outbox, self.played = list(outbox), list(played)
        if self.node and self.rights and not self.rights.allows(self.node.play):
            self.node.play, self.played = [], []

    def _in_reach(self) -> list[str]:
        return self.near

    def _is_neighbour(self, name: str) -> bool:
        """Links come and go, so a message to an agent that has none is lost, and is no mistake."""
        return True

    def _post(self, receivers: Sequence[str], body: bytes) -> None:
        if len(body) > MOST_BODY_BYTES:
            raise BrokenContract(
                f"its message {body_text(body)} has {len(body):,} bytes, and a datagram holds "
                f"{MOST_BODY_BYTES:,}. Send it in several parts"
            )
        self.outbox.append((receivers, body))

    def _sense(self, given: tuple[str, ...]) -> list[float]:
        if not self.sensor:
            raise BrokenContract("it asked for gains, so its LiveAgent needs sense=FUNCTION")
        gains = self.sensor(given, self.play if self.algorithm.feedback == "own-gain" else self.sites)
        return [gains.get(site, 0.0) for site in self.sites]

    def _generator(self, first_round: int) -> np.random.Generator:
        """The node's random numbers. They depend on its seat or name, so that no two agents act alike."""
        if self.seat is not None:
            return stream(self.seed, Role.AGENT, self.seat, first_round - 1)
        return stream(name_key(self.seed, self.name), Role.AGENT, first_round - 1)

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        """Name the agent and the round in an error. A node that can't go on starts afresh next time."""
        starting = not self.node
        try:
            yield
        except BaseException as error:
            if starting or (isinstance(self.node, Program) and not self.node.child):
                self.close()
            if isinstance(error, BrokenContract):
                raise agent_error(self.name, explain(error), self.round, True) from None
            error.add_note(f"The live agent {self.name} was in round {self.round:,}.")
            raise
