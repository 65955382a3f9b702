"""An agent's process as the local launcher starts it. Options arrive on standard input, where other users
can't read the key; the end of that pipe means that the launcher is gone."""

import json
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from ...protocol import specs
from ...protocol.errors import InputError, RunError
from ...protocol.logs import log
from ...protocol.storage import remove_socket_folder
from ...protocol.wire.keys import key_from
from ..registry import NAMES
from .forking import fork_team
from .options import Options


def main(serve: Callable[[Options], None]) -> int:
    """Read the options, `serve` with them, and return the exit status."""
    if not (line := sys.stdin.buffer.readline()).endswith(b"\n"):
        return 1
    given = json.loads(line)
    if isinstance(given, list):
        given = fork_team(given)
    sys.path += [folder for folder in given.pop("path") if folder not in sys.path]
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
