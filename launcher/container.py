"""How a compose file's containers start: the `pipage` command, fitted to `up`, `stop` and restarts.

The coordinator has to write as the host's user, whom a shipped file can't name. So it starts as root, looks
who owns the project's folder, and becomes that user before it reads any input or opens a socket.
"""

import contextlib
import os
import shlex
import signal
import sys
import threading
import time
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from ..protocol.errors import InputError
from ..protocol.logs import log
from ..protocol.wire.keys import ensure_key
from ..protocol.words import flag
from ..scenarios.config.settings import SPECS, Settings
from .cli import commands, host_commands
from .deploy import ENDED, KEY, PROJECT, RESULTS_VARIABLE, RUNS

_NOBODY = 65534
"""The image's user, which the agents run as."""
_LONGEST_HOLD = 6
"""Seconds that a stop may wait for the run to be on disk. Docker kills after 10."""
_HEAD_START = 5.0
"""Seconds that the agents give the coordinator to make the key and to empty `ENDED`."""


def main() -> None:
    if sys.argv[1:2] == ["agent"]:
        _agent()
    elif sys.argv[1:2] == ["coordinator"]:
        _coordinator()
    else:
        _prepare()
        commands.main()


def _agent() -> None:
    _prepare()
    deadline = time.monotonic() + _HEAD_START
    threading.Thread(target=_leave_with_coordinator, daemon=True).start()
    while not os.path.exists(KEY) and time.monotonic() < deadline:
        time.sleep(0.05)
    try:
        commands.main()
    except SystemExit as end:
        # The restart policy is for a crash, not for an agent that was stopped or has said why it gave up.
        sys.exit(0 if end.code in (1, 2, 130) else end.code)


def _leave_with_coordinator() -> None:
    """Exit once the coordinator has. An agent that never joined is not told, and would keep `up` waiting."""
    time.sleep(_HEAD_START)
    while not (os.path.exists(ENDED) and os.path.getsize(ENDED)):
        time.sleep(0.5)
    time.sleep(1)  # one that has joined logs the coordinator's own reason
    log(sys.stderr, "the coordinator has ended: see its log")
    os._exit(0)


def _coordinator() -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])  # until `_holding_stop` takes it
    ended = _prepare(announcing=True)
    usual = host_commands.coordinator
    commands.cli.add_command(click.Command("coordinator", params=usual.params, callback=_coordinate))
    try:
        commands.main()
    finally:
        if ended is not None:
            os.write(ended, b"ended\n")


def _coordinate(scenario: str | None, bind: str, key: Path, directory: Path | None, **given: Any) -> None:
    """Like `pipage coordinator`, but it resumes the run if an earlier `docker compose up` began it."""
    with _holding_stop() as on_stage:
        from ..rundir.results import Run, load
        from ..scenarios.scenario_files import resolve
        from .cli.display import describe_run, say
        from .deploy.roles import coordinate

        if not directory and (directory := earlier_run(resolve(scenario, given))):
            scenario = None
            given = {name: value for name, value in given.items() if SPECS[name]["group"] == "recovery"}
        flags = [word for word in sys.argv[2:] if not word.startswith(("--bind=", "--key="))]
        command = shlex.join(["pipage", "run", *flags])
        run = load(coordinate(scenario, given, bind, key, directory, command, on_stage))
    assert isinstance(run, Run)
    say(*describe_run(run))


def earlier_run(settings: Settings) -> Path | None:
    """--out, if an earlier `up` began this very run there. Any other run in it is refused."""
    from ..rundir.folders import RunFolder
    from ..rundir.inputs import fingerprints
    from ..scenarios.problem import build_problem
    from ..scenarios.scenario_files import input_files, resolve, to_toml

    if not settings.out or settings.force:
        return None
    folder = RunFolder(path := Path(settings.out))
    if not folder.begun:
        return None
    # A run records its settings with those that the input decides filled in.
    both = resolve(folder.scenario_file, {}), build_problem(settings).settings
    before, after = (tomllib.loads(to_toml(each)) for each in both)
    changes = [
        flag(name) if name in SPECS else name
        for name in after | before
        if before.get(name) != after.get(name)
        and SPECS.get(name, {}).get("group") not in ("recovery", "engine")
    ]
    if (before["engine"] == "live") != (after["engine"] == "live"):
        changes.append("--engine")
    inputs = folder.record()["inputs"]
    changes += [
        f"version of {file}"
        for file, digest in fingerprints(input_files(settings)).items()
        if inputs.get(file) != digest
    ]
    if changes:
        raise InputError(
            f"{path} holds a run with another {changes[0]}, which is left as it is: move that folder away, "
            "or write the compose file again with another --out"
        )
    state = "it is finished already" if folder.complete else "resuming it"
    log(sys.stderr, f"{path} holds this run: {state}")
    return path


@contextlib.contextmanager
def _holding_stop() -> Iterator[Callable[[str], None]]:
    """Put off a stop while the input is read, for until then there is no run that could be resumed.

    Gives a function to call with the name of each stage of the run.
    """
    holding = True

    def stop(*_: object) -> None:
        if not holding:
            raise KeyboardInterrupt
        signal.alarm(signal.alarm(0) or _LONGEST_HOLD)

    def on_stage(stage: str) -> None:
        nonlocal holding
        if holding and stage != "Reading the input":
            holding = False
            if signal.alarm(0):
                raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.signal(signal.SIGTERM, stop)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    try:
        yield on_stage
    finally:
        signal.alarm(0)


def _prepare(announcing: bool = False) -> int | None:
    """If this process is root, make the key and become the host's user.

    With `announcing`, it empties the file `ENDED`, and returns a descriptor for writing to it.
    """
    if sys.platform != "linux" or os.getuid() != 0:
        return None
    try:
        os.setgroups([_NOBODY])
        os.setegid(_NOBODY)
        os.seteuid(_NOBODY)
        ended = os.open(ENDED, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o640) if announcing else None
        ensure_key(Path(KEY))
        os.chmod(KEY, 0o640)  # the agents own it, and the coordinator keeps their group
        os.seteuid(0)
        _become_owner(os.environ.get(RESULTS_VARIABLE, RUNS))
    except (OSError, InputError) as error:
        log(sys.stderr, f"cannot prepare the container: {error}")
        sys.exit(2)
    return ended


def _become_owner(results: str) -> None:
    """Become the user who owns the results' folder or, if that is root's, the project's folder."""
    owner = os.stat(results)
    if owner.st_uid == 0:  # Docker has just made the folder, or the user is root
        owner = os.stat(PROJECT)
        os.chown(results, owner.st_uid, owner.st_gid)
    if owner.st_uid == 0:
        # Root, which is also what a rootless engine calls its user, shares the files through its group.
        os.chmod(results, os.stat(results).st_mode | 0o070)
        os.umask(0o002)
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid or _NOBODY)


if __name__ == "__main__":
    main()
