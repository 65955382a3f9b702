"""`pipage coordinator` and `pipage agent`: one role on one host."""

import sys
import time
from pathlib import Path
from typing import Any

from ..agents.process import Options, serve
from ..agents.registry import find_learner
from ..protocol.errors import InputError
from ..protocol.keys import ensure_key, read_key
from ..protocol.links import DEFAULT_PORT, split_address
from ..protocol.logs import log


def coordinate(
    scenario: str | None, given: dict[str, Any], bind: str, key: Path, resume: Path | None, command: str
) -> Path:
    # Imported here, so that an agent's process loads none of the world.
    from ..scenarios.files import resolve
    from ..scenarios.settings import SPECS, flag
    from .runs import Remote, resume_run, start_run

    endpoint = _endpoint(bind, DEFAULT_PORT)
    if not resume:
        settings = resolve(scenario, given | {"engine": "processes"})
        return start_run(settings, command, remote=Remote(endpoint, ensure_key(key)))
    changed = [
        flag(name)
        for name, value in given.items()
        if value is not None and SPECS[name]["group"] != "recovery"
    ]
    if scenario or changed:
        raise InputError(f"--resume takes the run's own settings: leave out {scenario or changed[0]}")
    resume_run(resume.absolute(), given | {"engine": "processes"}, remote=Remote(endpoint, ensure_key(key)))
    return resume


def act(
    address: str,
    key: Path,
    name: str,
    bind: str | None,
    advertise: str | None,
    learner: str,
    timeouts: dict[str, float],
) -> None:
    coordinator, listen = _endpoint(address, DEFAULT_PORT), _endpoint(bind, 0) if bind else ""
    if advertise:
        split_address(advertise)
    if learner:
        find_learner(learner)
    if not key.exists():
        log(sys.stderr, f"waiting for the key file {key}, which the coordinator makes when it first starts")
        deadline = time.monotonic() + timeouts.get("join_timeout", Options.join_timeout)
        while not key.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
    serve(Options(coordinator, read_key(key), name, listen, advertise or "", learner, "", **timeouts))


def _endpoint(address: str, default_port: int) -> str:
    host, port = split_address(address, default_port)
    return f"tcp://{host}:{port}"
