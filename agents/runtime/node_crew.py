"""A crew of nodes. Each has a host of its own, and a block is one round."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import ChannelAccess
from ...protocol.wire.messages import Answer
from ..exchange.rule import ExchangeSteps
from ..nodes.algorithm import NodeAlgorithm
from ..nodes.errors import explain
from ..nodes.host import NodeHost
from .crew import AgentFailed, Crew, Tokens


class NodeCrew(Crew):
    def __init__(
        self,
        briefings: Sequence[Briefing],
        algorithms: Sequence[NodeAlgorithm],
        tokens: Tokens,
        epoch: int,
        oracle: Oracle,
        channel: ChannelAccess | None,
    ) -> None:
        self.hosts = [NodeHost(*own, oracle) for own in zip(briefings, algorithms, strict=True)]
        links, mailboxes = [host.links for host in self.hosts], [host.mailbox for host in self.hosts]
        super().__init__(briefings, links, mailboxes, tokens, epoch, channel)
        self.offsets = np.cumsum([0, *(len(host.sites) for host in self.hosts)]).tolist()
        self.no_requests = (
            np.empty((3, 0), np.int32),
            np.empty(0, np.min_scalar_type(briefings[0].team.sites)),
        )

    def close(self) -> None:
        with contextlib.ExitStack() as closing:  # one that is interrupted must not spare the others
            for host in self.hosts:
                closing.callback(host.close)

    def _open(self) -> list[ExchangeSteps]:
        return [self._round_of(place) for place in range(len(self.hosts))]

    def _round_of(self, place: int) -> ExchangeSteps:
        with self._blaming(place):
            yield from self.hosts[place].play_round()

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
        for place, host in enumerate(self.hosts):
            if host.reward is not None:
                host.reward = float(answer.rewards.sum())
            host.observation = answer.observations[place] if answer.observations else b""

    def _states(self) -> Sequence[Any]:
        states = []
        for place, host in enumerate(self.hosts):
            with self._blaming(place):
                states.append(host.state())
        return states

    def _restore(self, states: Sequence[Any]) -> None:
        for place, state in enumerate(states):
            with self._blaming(place):
                self.hosts[place].restore(state)

    def _unsaved(self) -> str:
        cost = "so a lost process or a resume starts the run over"
        return next(filter(None, (host.unsaved(cost) for host in self.hosts)), "")

    @contextlib.contextmanager
    def _blaming(self, place: int) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise AgentFailed(place, explain(error), error, False, self.block.number + 1) from error
