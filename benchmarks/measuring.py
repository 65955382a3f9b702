"""Timing a command, and watching its memory."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import psutil

PIPAGE = Path(sys.executable).with_name("pipage")
_LONGEST = 3600


class Timed(NamedTuple):
    seconds: float
    output: str


def timed(*command: Any) -> Timed:
    began = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=_LONGEST)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
    return Timed(time.perf_counter() - began, done.stdout)


def core_seconds(*command: Any) -> float:
    """Of the command and all that it starts, the kernel's part included."""
    before = os.times()
    timed(*command)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def in_turns(repeats: int, *measures: Callable[[], float]) -> list[float]:
    """Each measure's median. They take turns, so that a noisy spell hits all alike."""
    return [median(column) for column in zip(*([m() for m in measures] for _ in range(repeats)), strict=True)]


class Footprint(NamedTuple):
    seconds: float
    total: int
    """The peak, in bytes, of the summed PSS of the command and its children."""
    parent: int


def footprint(*command: Any, every: float = 0.25) -> Footprint:
    began, total, parent = time.perf_counter(), 0, 0
    with psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            if time.perf_counter() - began > _LONGEST:
                process.kill()
            with contextlib.suppress(psutil.Error):
                sizes = [each.memory_full_info().pss for each in (process, *process.children(recursive=True))]
                total, parent = max(total, sum(sizes)), max(parent, sizes[0])
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(every)
    if process.returncode:
        raise RuntimeError(f"{command} ended with status {process.returncode}")
    return Footprint(time.perf_counter() - began, total, parent)


def scatter_files(folder: Path, events: int, sites: int) -> tuple[Path, Path]:
    """CSV files of events and sites, uniform over a 100 × 100 square."""
    rng, files = np.random.default_rng(0), (folder / "events.csv", folder / "sites.csv")
    for file, count in zip(files, (events, sites), strict=True):
        np.savetxt(file, rng.uniform(0, 100, (count, 2)), "%.4f", ",", header="x,y", comments="")
    return files
