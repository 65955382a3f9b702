"""An agent's process as the local launcher starts it. Options arrive on standard input, where other users
can't read the key; the end of that pipe means that the launcher is gone."""

import gc
import importlib
import json
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...protocol import specs
from ...protocol.errors import InputError, RunError
from ...protocol.feedback.registry import FEEDBACK
from ...protocol.logs import log
from ...protocol.storage import remove_socket_folder
from ...protocol.wire.keys import key_from
from ..exchange.registry import EXCHANGES
from ..registry import NAMES, find_class
from .options import Options


def main(serve: Callable[[Options], None]) -> int:
    """Read the options, `serve` with them, and return the exit status."""
    if not (line := sys.stdin.buffer.readline()).endswith(b"\n"):
        return 1
    given = json.loads(line)
    if isinstance(given, list):
        given = _fork_team(given)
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


def _fork_team(team: list[dict[str, Any]]) -> dict[str, Any]:
    """Fork a process for each of these options, after the imports, so that a large team shares those pages.

    Each child returns with its own options. The parent prints the children's ids and exits.
    """
    importlib.import_module("numpy.random")
    if team[0]["secret"]:
        importlib.import_module("zmq.auth.thread")
    if (name := specs.split(team[0]["learners"][0])[0]) in NAMES:  # a user's code runs in the agents only
        find_class(name)
    for registry in (EXCHANGES, FEEDBACK):
        list(registry.values())
    gc.freeze()  # a collection would write to every object, and so copy every page
    pids = []
    for options in team:
        if pid := os.fork():
            pids.append(pid)
            continue
        with open(options.pop("log"), "ab") as log:
            os.dup2(log.fileno(), sys.stdout.fileno())
            os.dup2(log.fileno(), sys.stderr.fileno())
        np.random.seed()  # or a user's learner would draw the same numbers in every agent
        return options
    print(json.dumps(pids), flush=True)
    os._exit(0)
