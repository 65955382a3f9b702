"""An agent as the local launcher starts it. Options arrive on standard input, where other users can't read
the key; the end of that pipe means that the launcher is gone."""

import contextlib
import json
import os
import sys
import threading

from ..protocol.errors import InputError, RunError
from ..protocol.keys import key_from
from ..protocol.logs import log
from .process import Options, serve


def main() -> int:
    given = json.loads(sys.stdin.buffer.readline())
    sys.path += [folder for folder in given.pop("path") if folder not in sys.path]
    secret = given.pop("secret")
    options = Options(key=key_from(secret) if secret else None, **given)
    threading.Thread(target=_end_with_launcher, args=(options,), daemon=True).start()
    log(sys.stderr, f"agent {options.name} is process {os.getpid()}")
    try:
        serve(options)
    except (InputError, RunError) as error:
        log(sys.stderr, str(error))
        return 1
    return 0


def _end_with_launcher(options: Options) -> None:
    os.read(0, 1)
    if options.bind.startswith("ipc://"):
        folder = os.path.dirname(options.bind.removeprefix("ipc://"))
        with contextlib.suppress(OSError):
            for name in os.listdir(folder):
                with contextlib.suppress(OSError):  # the other agents are at it too
                    os.unlink(os.path.join(folder, name))
            os.rmdir(folder)
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
