"""Handing a sweep's trials to a pool of workers, and collecting what comes back."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from ...protocol.errors import RunError
from ...protocol.words import plural, some
from .pools import Pool
from .trials import PlannedTrial, Shared, find_shared, play_trial
from .workers import pack_call


def outcomes(
    pool: Pool,
    trials: list[PlannedTrial],
    waiting: Callable[[str], None] = lambda what: None,
    shared: dict[Any, Shared] | None = None,
    play: Callable[[PlannedTrial, Shared | None], dict[str, bytes]] = play_trial,
) -> Iterator[tuple[PlannedTrial, dict[str, bytes] | BaseException]]:
    """Each trial's files or error, as they come. What trials share is found once, and kept in `shared`.

    While nothing comes, `waiting` is told about twice a second what for, as in "Waiting for trials 3, 4".
    """
    known = {} if shared is None else shared
    known[None] = Shared()
    sharing: dict[Any, list[PlannedTrial]] = {}
    for trial in trials:
        sharing.setdefault(trial.world_key, []).append(trial)
    # Where a world's shared work is unknown, one of its trials is sent to find that, and the others wait.
    queue = deque(trial for key, group in sharing.items() for trial in (group if key in known else group[:1]))
    suspects: deque[PlannedTrial] = deque()  # they were on a Dask worker that died, so each now runs alone
    running: dict[Future[Any], PlannedTrial] = {}

    def submit(trial: PlannedTrial) -> None:
        key = trial.world_key
        try:
            call = pack_call(play, trial, known[key]) if key in known else pack_call(find_shared, trial)
        except Exception as error:
            running[failed := Future()] = trial
            failed.set_exception(RunError(f"the trial can't be sent to a worker process: {error}"))
        else:
            running[pool.submit(call)] = trial

    def awaited() -> str:
        numbers = sorted(trial.number for trial in running.values() if trial.world_key in known)
        if not numbers:
            adaptive = any(trial.problem.world.adaptive for trial in running.values())
            return "the random team's rounds" if adaptive else "the search for the best fixed set"
        return f"{plural(len(numbers), 'trial')} {some(list(map(str, numbers)), 4)}"

    def fill_slots() -> None:
        while queue and len(running) < pool.slots and not (alone or suspects):
            submit(queue[0])
            queue.popleft()

    alone = False
    while queue or suspects or running:
        obstacle = pool.check()
        if not running:
            alone = bool(suspects)
            if alone:
                submit(suspects.popleft())
        fill_slots()
        done, _ = wait(running, 0.5, FIRST_COMPLETED)
        if not done:
            waiting(f"Waiting for {obstacle or awaited()}")
        for future in done:
            trial = running.pop(future)
            if future.cancelled():
                pool.check()  # a lost scheduler ends the sweep, and is no trial's fault
            error = RunError("the trial was cancelled") if future.cancelled() else future.exception()
            if error and pool.may_be_bystander(error) and not alone:
                suspects.append(trial)
            elif (key := trial.world_key) in known:
                with contextlib.suppress(RunError):  # the next check reports a pool that is lost
                    fill_slots()  # so that the worker plays on while the caller writes
                yield trial, error or future.result()
            elif error and not trial.problem.world.adaptive:
                yield from ((sharer, error) for sharer in sharing[key])
            else:
                # Where a user's world has failed the random team, each trial finds its own first error.
                known[key] = Shared() if error else future.result()
                queue.extendleft(reversed(sharing[key]))
