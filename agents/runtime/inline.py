"""The inline engine: the whole team as one crew, in this process."""

import contextlib
from collections.abc import Iterator, Sequence

from ...protocol.arrays import Floats
from ...protocol.errors import agent_error
from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import ChannelAccess
from ...protocol.wire.messages import Answer, Commit
from ..registry import AnyAlgorithm
from .crew import Abandoned, AgentFailed, Crew
from .crews import make_crew


class InlineTeam:
    epoch = 1
    oracle: Oracle
    channel: ChannelAccess | None = None
    crew: Crew

    def __init__(self, briefings: Sequence[Briefing], algorithms: Sequence[AnyAlgorithm]) -> None:
        self.briefings, self.algorithms, self.crews = briefings, algorithms, [range(len(briefings))]

    def start(self, block: int, states: Sequence[bytes]) -> None:
        self.close()
        with self._blaming():
            self.crew = make_crew(self.briefings, self.algorithms, {}, self.epoch, self._ask, self.channel)
            self.crew.resume(block, states)

    def gather(self, block: int) -> list[Commit]:
        with self._blaming():
            self.crew.begin()
            return [self.crew.commit()]

    def answer(self, answers: list[Answer]) -> None:
        with self._blaming():
            self.crew.learn(answers[0])

    def watch(self) -> None:
        pass

    def close(self) -> None:
        if hasattr(self, "crew"):
            self.crew.close()

    def _ask(self, seat: int, given: tuple[str, ...]) -> Floats | str:
        try:
            return self.oracle(seat, given)
        except Exception as error:  # the world's fault, which the node must neither catch nor be blamed for
            raise Abandoned(error) from None

    @contextlib.contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except Abandoned as abandoned:
            raise abandoned.args[0] from None
        except AgentFailed as failure:
            name = self.briefings[failure.place].name
            error = agent_error(name, failure.reason, failure.round, failure.lasting)
            raise error from (failure.__cause__ if failure.traced or failure.round else None)
