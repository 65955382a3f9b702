"""The inline engine: the whole team as one crew, in this process."""

import contextlib
from collections.abc import Iterator, Sequence

from ...protocol.errors import LearnerError, RunError
from ...protocol.model.briefing import Briefing
from ...protocol.wire.messages import Answer, Commit
from ..registry import Algorithm
from .crew import AgentFailed
from .crews import make_crew


class InlineTeam:
    epoch = 1

    def __init__(self, briefings: Sequence[Briefing], algorithm: Algorithm) -> None:
        self.briefings, self.algorithm, self.crews = briefings, algorithm, [range(len(briefings))]

    def start(self, block: int, states: Sequence[bytes]) -> None:
        with self._blaming():
            self.crew = make_crew(self.briefings, self.algorithm, {}, self.epoch, block, states)

    def gather(self, block: int) -> list[Commit]:
        with self._blaming():
            self.crew.begin()
            return [self.crew.commit()]

    def answer(self, answers: list[Answer]) -> None:
        with self._blaming():
            self.crew.learn(answers[0])

    def watch(self) -> None:
        pass

    @contextlib.contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except AgentFailed as failure:
            kind, name = LearnerError if failure.lasting else RunError, self.briefings[failure.place].name
            cause = failure.__cause__ if failure.traced else None
            raise kind(f"agent {name} failed: {failure.reason}") from cause
