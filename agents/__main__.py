"""The process of an agent of the processes engine."""

import contextlib
import os
import sys

from .runtime.launched import main
from .runtime.options import Options
from .runtime.process import serve


def _serve_in_batch(options: Options) -> None:
    """Agents outnumber cores. As batch threads they don't preempt each other at every message."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    serve(options)


if __name__ == "__main__":
    sys.exit(main(_serve_in_batch))
