"""An agent as the local launcher starts it. Options arrive on standard input, where other users can't read
the key; the end of that pipe means that the launcher is gone."""

import contextlib
import json
import os
import sys
import threading
from pathlib import Path

from ..protocol import specs
from ..protocol.errors import InputError, RunError
from ..protocol.logs import log
from ..protocol.storage import remove_socket_folder
from ..protocol.wire.keys import key_from
from .registry import NAMES
from .runtime.forking import fork_team
from .runtime.options import Options
from .runtime.process import serve


def main() -> int:
    if not (line := sys.stdin.buffer.readline()).endswith(b"\n"):
        return 1
    given = json.loads(line)
    if isinstance(given, list):
        given = fork_team(given)
    sys.path += [folder for folder in given.pop("path") if folder not in sys.path]
    if sys.platform == "linux":
        # Agents outnumber cores. As batch threads they don't preempt each other at every message.
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    secret = given.pop("secret")
    options = Options(key=key_from(secret) if secret else None, **given)
    watcher = threading.Thread(target=_end_with_launcher, args=(options,), daemon=True)
    watcher.start()
    log(sys.stderr, f"agent {options.name} is process {os.getpid()}")
    try:
        serve(options)
    except (InputError, RunError) as error:
        log(sys.stderr, str(error))
        watcher.join(0.1)  # if the launcher's death is the cause, its sockets are still to be removed
        return 1
    if all(specs.split(one)[0] in NAMES for one in options.learners):
        os._exit(0)  # nothing needs tidying, and a thousand interpreters take half a minute over theirs
    return 0


def _end_with_launcher(options: Options) -> None:
    os.read(0, 1)
    if options.bind.startswith("ipc://"):
        remove_socket_folder(Path(options.bind.removeprefix("ipc://")).parent)
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
