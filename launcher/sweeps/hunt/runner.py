"""Sharing a hunt's runs among a pool's workers. What is found doesn't depend on how many there are."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import wait
from typing import Any

from ....protocol.errors import RunError
from ..pools import Pool
from ..trials import PlannedTrial
from ..workers import pack_call
from .attempts import Attempt, Survey
from .playing import Failure, first_failure, survey

_BATCH_SECONDS = 0.4
"""About how many seconds a worker plays before it reports."""
_LEAST_PATIENCE, _PATIENCE = 3.0, 50
"""A run hangs once it has taken so many seconds, and also so many times as long as with no fault."""


class Runner:
    def __init__(
        self, pool: Pool, trials: Sequence[PlannedTrial], time_limit: float, waiting: Callable[[str], None]
    ) -> None:
        """`waiting` is told what keeps a cluster from working."""
        self.pool, self.trials, self.waiting = pool, trials, waiting
        self.seconds = 0.0
        """How long the slowest trial takes with no fault."""
        self.patience = max(_LEAST_PATIENCE, 2 * time_limit)
        """The seconds after which a run hangs. Until the trials are surveyed, this goes by the time limit."""

    def surveys(self) -> list[Survey] | Failure:
        """Play every trial with no fault added. Returns their surveys, or else the first failure."""
        found: list[Survey] = []
        while left := list(enumerate(self.trials))[len(found) : len(found) + self.pool.slots]:
            for one in self.call([(survey, *numbered, self.patience) for numbered in left]):
                if isinstance(one, Failure):
                    return one
                found.append(one)
        self.seconds = max(one.seconds for one in found)
        self.patience = max(_LEAST_PATIENCE, _PATIENCE * self.seconds)
        return found

    @property
    def batch_size(self) -> int:
        """How many runs all workers together play between two reports."""
        return self.pool.slots * max(1, int(_BATCH_SECONDS / max(self.seconds, 0.002)))

    def first_failure(self, attempts: Iterable[Attempt]) -> tuple[int, Failure] | None:
        """The index of the first attempt that fails, and its failure."""
        stream, played = iter(attempts), 0
        while batch := list(itertools.islice(stream, self.batch_size)):
            workers = min(self.pool.slots, len(batch))
            shares = [batch[worker::workers] for worker in range(workers)]
            calls = [
                (first_failure, {one.trial: self.trials[one.trial] for one in share}, share, self.patience)
                for share in shares
            ]
            failures = [
                (played + found[0] * workers + worker, found[1])
                for worker, found in enumerate(self.call(calls))
                if found
            ]
            if failures:
                return min(failures)
            played += len(batch)
        return None

    def call(self, calls: list[tuple[Any, ...]]) -> list[Any]:
        """The results of these calls, each a function and its arguments, which run side by side."""
        try:
            packed = [pack_call(*call) for call in calls]
        except Exception as error:
            raise RunError(f"the search can't be sent to a worker process: {error}") from None
        futures = list(map(self.pool.submit, packed))
        while wait(futures, 0.5).not_done:
            if obstacle := self.pool.check():
                self.waiting(f"Waiting for {obstacle}")
        self.pool.check()
        for future in futures:
            if error := RunError("it was cancelled") if future.cancelled() else future.exception():
                message = f"the search can't go on: {error}."
                if "process ended" in str(error):
                    message += " If your code ends its process, let it raise instead."
                raise RunError(message)
        return [future.result() for future in futures]
