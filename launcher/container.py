"""How a compose file's containers start: the `pipage` command, with two things done around it.

The coordinator has to write as the host's user, whom a shipped file can't name. So it starts as root, looks
who owns the project's folder, and becomes that user before it reads any input or opens a socket.
"""

import os
import sys
from pathlib import Path

from ..protocol.errors import InputError
from ..protocol.keys import ensure_key
from ..protocol.logs import log
from . import cli

KEY = "/key/pipage.key"
PROJECT = "/host/project"
RUNS = "/work/runs"
_NOBODY = 65534
"""The image's user, which the agents run as."""


def main() -> None:
    if sys.platform == "linux" and os.getuid() == 0:
        try:
            _leave_root()
        except (OSError, InputError) as error:
            log(sys.stderr, f"cannot prepare the container: {error}")
            sys.exit(2)
    try:
        cli.main()
    except SystemExit as end:
        # The restart policy is for an agent that crashed. One that gave up has said why, and would again.
        sys.exit(0 if sys.argv[1:2] == ["agent"] and end.code in (1, 2) else end.code)


def _leave_root() -> None:
    os.setgroups([_NOBODY])
    os.setegid(_NOBODY)
    os.seteuid(_NOBODY)
    ensure_key(Path(KEY))
    os.chmod(KEY, 0o640)  # the agents own it, and the coordinator keeps their group
    os.seteuid(0)

    owner = os.stat(RUNS)
    if owner.st_uid == 0:  # Docker has just made the folder, or the user is root
        owner = os.stat(PROJECT)
        os.chown(RUNS, owner.st_uid, owner.st_gid)
    if owner.st_uid == 0:
        # Root, which is also what a rootless engine calls its user, shares the files through its group.
        os.chmod(RUNS, os.stat(RUNS).st_mode | 0o070)
        os.umask(0o002)
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid or _NOBODY)


if __name__ == "__main__":
    main()
