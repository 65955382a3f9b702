"""The speed table: each row beside its baseline, in turns, in this run."""

import json
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from consensus import STEPS, lock_step_blocks, lock_step_rate, windowed_rate
from measuring import PIPAGE, in_turns, scatter_files, timed

import pipage

BASELINES = Path(__file__).parent / "baselines"
RINGS = (4, 16, 40)


def _row(work: str, ours: float, theirs: float, unit: str, target: str) -> str:
    ratio = f"ratio {ours / theirs:7.2f}  target {target}"
    return f"{work:46} {ours:12,.3f} {unit:8} baseline {theirs:10,.3f}  {ratio}"


def _printed(*command: object) -> float:
    return float(timed(*command).output.split()[-1])


def windowed(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    """DISROPT exchanges once a step, so its match is `--window 1`. What windows add is given apart."""
    mpirun = (rivals / "mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "mpi_yield_when_idle", 1)
    for size in RINGS:
        script = (
            "--mca",
            "btl",
            "self,sm",
            "-n",
            size,
            rivals / "python",
            BASELINES / "disropt_ring.py",
            8000 // size,
        )
        stepwise, windows, disropt = in_turns(
            repeats,
            partial(lock_step_rate, size),
            partial(windowed_rate, size),
            partial(_printed, *mpirun, *script),
        )
        yield _row(f"--window 1, ring of {size}, against DISROPT", stepwise, disropt, "steps/s", "none")
        yield _row("  windows, against our own --window 1", windows, stepwise, "steps/s", "none")
        yield _row("  both gains together, not like for like", windows, disropt, "steps/s", "≥ 50")


def lock_step(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    for size in RINGS:
        bare = partial(
            _printed, sys.executable, BASELINES / "bare_ring.py", size, lock_step_blocks(size) * STEPS
        )
        rates = in_turns(repeats, partial(lock_step_rate, size), bare)
        yield _row(f"--window 1, ring of {size}, against bare pyzmq", *rates, "steps/s", "≥ 0.9")


def whole_run(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    def run(algorithm: str) -> float:
        flags = ("--algorithm", algorithm, "--horizon", 100_000, "--out", scratch / "run", "--force")
        return timed(PIPAGE, "run", "harvesting", *flags).seconds

    def script() -> float:
        return timed(sys.executable, BASELINES / "numpy_harvest.py", 100_000).seconds

    paper, feasible, plain = in_turns(repeats, partial(run, "pb-spr"), partial(run, "feasible"), script)
    yield _row("pipage run, pb-spr, against NumPy script", paper, plain, "s", "≤ 1.0")
    yield _row("pipage run, feasible, against NumPy script", feasible, plain, "s", "≤ 1.5")


def greedy(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    events, sites = scatter_files(scratch, 5000, 1000)
    for radius in (15, 150):  # a site reaches 6% of the events, or all of them
        given = {"events": events, "sites": sites, "radius": radius, "budget": 50, "method": "greedy"}
        flags = [part for name, value in given.items() for part in (f"--{name}", value)]
        theirs = {}
        for library in ("submodlib", "apricot"):
            command = (rivals / "python", BASELINES / "lazy_greedy.py", library, events, sites, radius, 50)
            theirs[timed(*command).seconds] = command
        command, inside = theirs[min(theirs)], []

        def rival(command: tuple = command, inside: list = inside) -> float:
            done = timed(*command)
            inside.append(tuple(map(float, done.output.split()[-2:])))
            return done.seconds

        def call(given: dict = given) -> float:
            began = time.perf_counter()
            pipage.solve(**given)
            return time.perf_counter() - began

        call()
        whole, called, other = in_turns(
            repeats, lambda f=flags: timed(PIPAGE, "solve", *f).seconds, call, rival
        )
        value, (their_value, their_call) = (
            json.loads(timed(PIPAGE, "solve", *flags, "--json").output)["value"],
            sorted(inside)[len(inside) // 2],
        )
        yield _row(f"pipage solve, radius {radius}, against {command[2]}", whole, other, "s", "≤ 1.0")
        yield _row("  the same after imports", called, their_call, "s", "none")
        yield f"  value {value:.9f}, baseline {their_value:.9f}"


def help_text(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    measures = (
        lambda: timed(PIPAGE, "--help").seconds,
        lambda: timed(sys.executable, "-c", "import click").seconds,
    )
    yield _row("pipage --help, against import click", *in_turns(5 * repeats, *measures), "s", "≤ 3")
