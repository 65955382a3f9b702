"""Preparing this process: its standard streams, text encoding, threads and garbage collector."""

import contextlib
import gc
import os
import sys
import threading
from collections.abc import Iterator

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def open_standard_streams() -> None:
    """Put the null device in place of any closed standard stream.

    Otherwise the next file or socket would take its descriptor, and get whatever is printed.
    """
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)  # it takes the lowest free descriptor
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w" if descriptor else "r", encoding="utf-8"))  # noqa: SIM115


def restart_in_utf8() -> None:
    """Under the C locale, start again in Python's UTF-8 mode, so that names in flags and files match."""
    if sys.getfilesystemencoding() == "ascii" and sys.executable and "utf8" not in " ".join(sys._xoptions):
        os.execve(
            sys.executable,
            [sys.executable, "-X", "utf8", *sys.orig_argv[1:]],
            os.environ | {"PYTHONUTF8": "1"},
        )


def let_blas_sleep() -> None:
    """Have OpenBLAS's idle threads spin for 2^20 cycles, and not for a tenth of a second once it loads."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")


def stay_forkable() -> bool:
    """Keep the numerical libraries from starting threads. False if it is too late, or forks are not safe."""
    if sys.platform != "linux" or "numpy" in sys.modules or threading.active_count() > 1:
        return False
    os.environ.update(ONE_THREAD)
    return True


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """Keep the garbage collector from what is imported meanwhile, since modules stay until the end.

    It is only for a command's own process, before any of the user's code has run.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
