"""Shrinking a failure until no fault can be taken out of it, nor made shorter.

This is delta debugging (Zeller and Hildebrandt, "Simplifying and Isolating Failure-Inducing Input"). Any
failure counts, even if it is not the one that was found first.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator

from ....protocol.model.script import Fault
from .attempts import Attempt, Picked
from .playing import Failure

Trying = Callable[[Iterable[Attempt]], tuple[int, Failure] | None]
"""Plays attempts, and returns the index of the first that fails, with its failure."""


def shrink(failure: Failure, first_failure: Trying) -> Iterator[Failure]:
    """Yield ever smaller failures, by leaving out faults and by shortening them."""
    while True:
        before, size = failure, max(1, len(failure.faults) // 2)
        while size:
            start = 0
            while found := first_failure(_without(failure, start, size)):
                start, failure = start + found[0] * size, found[1]
                yield failure
            size = size // 2
        while found := first_failure(itertools.chain(_shortened(failure), _moved(failure))):
            failure = found[1]
            yield failure
        if failure is before:
            return


def _without(failure: Failure, start: int, size: int) -> Iterator[Attempt]:
    """Attempts that each leave out `size` faults in a row, from the one at `start` on."""
    faults = failure.faults
    for first in range(start, len(faults), size):
        yield Attempt(failure.trial, faults[:first] + faults[first + size :])


def _moved(failure: Failure) -> Iterator[Attempt]:
    """Attempts that each leave out one fault, and let the others follow their messages to other rounds.

    That removes a fault whose only part was to put the later messages where their faults are.
    """
    outages = [fault for fault in failure.faults if fault.is_outage]
    for spared in failure.faults if len(failure.faults) > 1 else ():
        others = {mark: (one.kind, one.length) for mark, one in failure.marked.items() if one != spared}
        yield Attempt(failure.trial, [one for one in outages if one != spared], Picked({**others}))


def _shortened(failure: Failure) -> Iterator[Attempt]:
    for n, fault in enumerate(faults := failure.faults):
        for shorter in _shorter(fault):
            yield Attempt(failure.trial, [*faults[:n], shorter, *faults[n + 1 :]])


def _shorter(fault: Fault) -> Iterator[Fault]:
    """The fault with less of its length, by much and then by little. An outage may also begin later."""
    cut = fault.length if fault.kind == "duplicate" else fault.length - 1
    while cut > 0:
        yield fault._replace(length=fault.length - cut)
        if fault.is_outage:
            yield fault._replace(round=fault.round + cut, length=fault.length - cut)
        cut //= 2
