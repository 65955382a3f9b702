"""A crew of nodes. Each has a host of its own, and a block is one round."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing
from ...protocol.wire.messages import Answer
from ..exchange.rule import ExchangeSteps
from ..nodes.algorithm import NodeAlgorithm
from ..nodes.errors import explain
from ..nodes.host import Directory, NodeHost
from .carriers import MailCarrier
from .crew import AgentFailed, Crew

T = TypeVar("T")


class NodeCrew(Crew):
    def __init__(
        self,
        briefings: Sequence[Briefing],
        algorithms: Sequence[NodeAlgorithm],
        carrier: MailCarrier,
        epoch: int,
        oracle: Oracle,
    ) -> None:
        super().__init__(briefings, carrier, epoch)
        self.mailroom, directory = carrier.mailroom, Directory.of(briefings)
        own = zip(briefings, algorithms, strict=True)
        self.hosts = [NodeHost(*one, oracle, self.mailroom, directory) for one in own]
        self.offsets = np.cumsum([0, *(len(host.sites) for host in self.hosts)]).tolist()
        entry = np.min_scalar_type(briefings[0].team.sites)
        self.no_requests = np.empty((3, 0), np.int32), np.empty(0, entry)

    def close(self) -> None:
        with contextlib.ExitStack() as closing:  # one that is interrupted must not spare the others
            for host in self.hosts:
                closing.callback(host.close)

    def _open(self) -> list[ExchangeSteps]:
        return [self._round()]

    def _round(self) -> ExchangeSteps:
        """Run the nodes' handlers for one round, with a wave in each step. Those in an outage sit it out."""
        awake = [host for host in self.hosts if host.wakes(self.block.number + 1)]
        self.counts["silent_rounds"] += len(self.hosts) - len(awake)
        self._each(NodeHost.begin_round, awake)
        for step in range(self.schedule.steps):
            for host in awake:
                host.begin_step()
            inboxes = yield from self.mailroom.swap(step)
            self._each(lambda host: host.deliver(step + 1, inboxes.get(host.seat, ())), awake)  # noqa: B023
        self._each(NodeHost.end_round, awake)

    def _close(self, outcomes: list[Any]) -> tuple[Any, Any, Any, Any, Any]:
        """A node asks nothing at the end of a round, and has neither a view nor a preference."""
        plays, hosts = np.zeros((1, self.offsets[-1]), bool), zip(self.hosts, self.offsets, strict=False)
        plays[0, [first + column for host, first in hosts for column in host.played]] = True
        return plays, *self.no_requests, np.empty(0), np.empty(0)

    def _fits(self, answer: Answer) -> bool:
        seen = answer.observations
        return answer.rewards.shape in ((0,), (1,)) and (
            not seen or (len(seen) == len(self.hosts) and all(type(one) is bytes for one in seen))
        )

    def _learn(self, answer: Answer) -> None:
        reward = float(answer.rewards.sum())
        for place, host in enumerate(self.hosts):
            if host.reward is not None:
                host.reward = reward
            host.observation = answer.observations[place] if answer.observations else b""

    def _states(self) -> Sequence[Any]:
        return self._each(NodeHost.state, self.hosts)

    def _restore(self, states: Sequence[Any]) -> None:
        self._each(lambda host: host.restore(states[host.seat - self.first]), self.hosts)

    def _unsaved(self) -> str:
        cost = "so a lost process or a resume starts the run over"
        return next(filter(None, (host.unsaved(cost) for host in self.hosts)), "")

    def _each(self, action: Callable[[NodeHost], T], hosts: Iterable[NodeHost]) -> list[T]:
        """`map` over hosts. An exception is blamed on the agent whose node was at work."""
        results = []
        for host in hosts:
            try:
                results.append(action(host))
            except (Exception, SystemExit) as error:
                place = host.seat - self.first
                raise AgentFailed(place, explain(error), error, False, self.block.number + 1) from error
        return results
