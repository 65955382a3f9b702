"""`pipage coordinator` and `pipage agent`: one role on one host."""

import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ...agents.registry import find_algorithm
from ...agents.runtime.options import Options
from ...agents.runtime.process import RunIsLive, serve
from ...protocol.errors import InputError
from ...protocol.logs import log
from ...protocol.waiting import WaitLog
from ...protocol.wire.keys import Key, ensure_key, is_misplaced_secret, read_key
from ...protocol.wire.links import DEFAULT_PORT, split_address


def coordinate(
    scenario: str | None,
    given: dict[str, Any],
    bind: str,
    key: Path,
    resume: Path | None,
    command: str,
    on_stage: Callable[[str], None] = lambda stage: None,
) -> Path:
    # Imported here, so that an agent's process loads none of the world.
    """Listen at `bind`, and play a run with the agents that join, or finish the run in `resume`.

    Returns the run's directory. `on_stage` is called with the name of each stage of the work.
    """
    from ...coordinator.server.listener import listening
    from ...protocol.words import flag
    from ...scenarios.config.settings import in_groups
    from ...scenarios.scenario_files import resolve
    from ..progress import progress_bar
    from ..runs import resume_run, settings_of, start_run

    endpoint = _endpoint(bind, DEFAULT_PORT)
    changed = [
        name
        for name, value in given.items()
        if value is not None and name not in in_groups("recovery", "engine")
    ]
    if resume and (scenario or changed):
        raise InputError(f"--resume takes the run's own settings: leave out {scenario or flag(changed[0])}")
    asked = settings_of(resume.absolute(), given) if resume else resolve(scenario, given)
    given = given | {"engine": remote_engine(asked.engine, given.get("engine"))}
    settings = settings_of(resume.absolute(), given) if resume else resolve(scenario, given)
    _check_key_is_a_path(key)
    ensure_key(key)
    # The listener opens first: a port that is taken then costs no directory, and agents learn of bad input.
    with listening(endpoint, _private_key(key), settings.link_timeout) as listener, progress_bar() as show:

        def progress(stage: str, done: int, total: int) -> None:
            on_stage(stage)
            show(stage, done, total)

        try:
            if not resume:
                return start_run(settings, command, progress, remote=listener)
            resume_run(resume.absolute(), given, progress, remote=listener)
            return resume
        finally:
            # A supervisor that stops everything once the agents exit must not change this process's status.
            signal.signal(signal.SIGTERM, signal.SIG_IGN)


def remote_engine(engine: str, flagged: str | None) -> str:
    """The engine for agents that others start. `inline` is refused as a flag, and overruled in a file."""
    if flagged and engine == "inline":
        raise InputError("--engine inline keeps all agents in one process: use processes or live")
    return "live" if engine == "live" else "processes"


def serve_agent(
    address: str,
    key: Path,
    name: str,
    bind: str | None,
    advertise: str | None,
    learners: Sequence[str],
    timeouts: dict[str, float],
) -> None:
    """Join the coordinator at `address` as one agent, and play until its run ends."""
    coordinator, listen = _endpoint(address, DEFAULT_PORT), _endpoint(bind, 0) if bind else ""
    if advertise:
        split_address(advertise)
    for learner in learners:
        find_algorithm(learner)
    _check_key_is_a_path(key)
    if not os.path.exists(key):
        deadline = time.monotonic() + timeouts.get("join_timeout", Options.join_timeout)
        awaited = f"the key file {key}, which the coordinator makes when it first starts"
        log(sys.stderr, f"waiting for {awaited}")
        waits = WaitLog(lambda text: log(sys.stderr, text))
        while not os.path.exists(key) and (now := time.monotonic()) < deadline:
            waits.note(now, key, lambda: awaited)
            time.sleep(0.1)
    options = Options(
        coordinator, _private_key(key), name, listen, advertise or "", learners, "", False, **timeouts
    )
    try:
        serve(options)
    except RunIsLive:
        from ..engines.live.agent import serve_live

        serve_live(options)


def _check_key_is_a_path(key: Path) -> None:
    if is_misplaced_secret(key):
        raise InputError(
            "--key names no file, and looks like a key's digits: give the key file's path, such as pipage.key"
        )


def _private_key(path: Path) -> Key:
    key = read_key(path)
    if os.name == "posix" and path.is_file() and path.stat().st_mode & 0o004:
        log(sys.stderr, f"warning: every user of this host can read the key {path}: chmod 600 it")
    return key


def _endpoint(address: str, default_port: int) -> str:
    host, port = split_address(address, default_port)
    return f"tcp://{host}:{port}"
