"""Kill random processes and cut random connections at random moments, in runs of every algorithm.

Each run has to end with the summary and the tables of an undisturbed one, digest included, and leave no
process or socket. Half of the runs are `pipage run`. In the others this script starts `pipage coordinator`
and each `pipage agent`, as a service manager would, with relays between them that it can break.
"""

import argparse
import contextlib
import functools
import itertools
import json
import math
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from pipage.agents.registry import BUILT_IN

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from slow_relay import SlowRelay

HARVEST = "--sources 20 --agents 3 --method greedy"
CASES = {
    "feasible": f"{HARVEST} --horizon 2000 --loss 0.2 --delay 3 --topology path --trace",
    "reward-only": "adaptive --sources 20 --agents 3 --method greedy --horizon 600",
    "local-greedy": "cameras --agents 60 --agents-per-process 20 --method greedy --horizon 200 --loss 0.1",
    "local-bandit": "tracking --agents 6 --agents-per-process 2 --region 6 --topology geometric:range=3 "
    "--horizon 200",
    "full-info": f"{HARVEST} --horizon 2000 --window 8",
    "bandit": f"{HARVEST} --horizon 8000 --window 4 --fault burst",
    "pb-spr": "--sources 20 --agents 18 --agents-per-process 2 --method greedy --horizon 2000",  # forked
    "meta-fw": f"{HARVEST} --horizon 3000",
    "responsive": f"{HARVEST} --horizon 100000",
    "sequential-greedy": f"{HARVEST} --horizon 3000",
    "osg": "cameras --agents 6 --agents-per-process 3 --topology ring --method greedy --horizon 250",
    "bsg": f"{HARVEST} --horizon 300 --latency 120 --bandwidth 8",
    "anaconda": "cameras --agents 9 --agents-per-process 3 --topology complete --method greedy --horizon 200",
    "ma-osma": f"{HARVEST} --horizon 300 --precision 16 --fault silence",
    "random": f"{HARVEST} --horizon 15000",
}
"""Each plays for a few seconds."""
_PATIENCE = 240.0
_MEAN_GAP = 0.6
_UNTIMELY = 0.15
"""The share of blows that don't wait until the team plays again."""
_PORTS = itertools.cycle(range(21_000, 29_000))
"""Below those that the system hands out, which could take one while its agent is dead."""


class Launched:
    """One run in a folder that is also its TMPDIR, which marks its processes and holds its sockets."""

    blows = ("kill an agent",) * 8 + ("kill the coordinator", "kill every process")

    def __init__(self, folder: str, flags: list[str]) -> None:
        self.folder, self.out = Path(folder), Path(folder, "run")
        self.flags = [*flags, "--no-report", "--restarts=1000", f"--out={self.out}"]

    def begin(self) -> None:
        """Returns once there is a run to resume."""
        self.coordinator = self.first_coordinator()
        self.until((self.out / "scenario.toml").exists)

    def first_coordinator(self) -> subprocess.Popen[bytes]:
        return self.start("run", *self.flags)

    def next_coordinator(self) -> subprocess.Popen[bytes]:
        return self.start("resume", str(self.out))

    def agents(self) -> list[psutil.Process]:
        return [process for process in self.processes() if process.pid != self.coordinator.pid]

    def tend(self) -> None:
        """What a service manager does now and then."""

    def strike(self, blow: str, rng: random.Random) -> bool:
        """False if there was nothing to hit."""
        if blow == "kill an agent":
            return bool(agents := self.agents()) and _kill([rng.choice(agents)])
        others = self.agents() if blow == "kill every process" else []
        self.coordinator.kill()
        _kill(others)
        self.coordinator.wait()
        self.coordinator = self.next_coordinator()
        return True

    def starts(self) -> int:
        log = self.out / "logs" / "coordinator.log"
        return log.read_text().count("playing from block") if log.exists() else 0

    def until(self, condition: Callable[[], object]) -> bool:
        """False if the run ended first."""
        deadline = time.monotonic() + _PATIENCE
        while self.coordinator.poll() is None and not condition():
            assert time.monotonic() < deadline, "it hangs"
            self.tend()
            time.sleep(0.03)
        return self.coordinator.poll() is None

    def finish(self) -> object:
        self.until(lambda: False)
        assert self.coordinator.returncode == 0, (self.folder / "errors").read_text()[-1500:]
        assert not psutil.wait_procs(self.processes(), timeout=60)[1], "a process is left"
        left = [*self.folder.glob("pipage-*"), *self.out.glob("*.part"), *self.out.glob("checkpoint*")]
        assert not left, f"{left} is left"
        summary = json.loads((self.out / "summary.json").read_text()) | {"engine": None, "warnings": None}
        return summary, {file.name: file.read_bytes() for file in self.out.glob("*.csv")}

    def start(self, *arguments: str) -> subprocess.Popen[bytes]:
        with (self.folder / "errors").open("ab") as errors:
            command, env = [sys.executable, "-P", "-m", "pipage", *arguments], {"TMPDIR": str(self.folder)}
            return subprocess.Popen(
                command, stdout=errors, stderr=errors, cwd=self.folder, env=os.environ | env
            )

    def processes(self) -> list[psutil.Process]:
        everyone = psutil.process_iter(["environ"])
        return [p for p in everyone if (p.info["environ"] or {}).get("TMPDIR") == str(self.folder)]

    def close(self) -> None:
        _kill(self.processes())


class OnHosts(Launched):
    blows = Launched.blows[3:] + ("cut a link to the coordinator", "cut the links to an agent") * 9

    def __init__(self, folder: str, flags: list[str], count: int) -> None:
        super().__init__(folder, flags)
        self.port, self.ports = _free_port(), [_free_port() for _ in range(count)]
        self.uplinks = [SlowRelay(self.port, math.inf, 64) for _ in self.ports]
        self.inlets = [SlowRelay(port, math.inf, 64) for port in self.ports]
        self.hosts: dict[int, subprocess.Popen[bytes]] = {}

    def first_coordinator(self) -> subprocess.Popen[bytes]:
        return self.start("coordinator", f"--bind=127.0.0.1:{self.port}", *self.flags)

    def next_coordinator(self) -> subprocess.Popen[bytes]:
        return self.start("coordinator", f"--bind=127.0.0.1:{self.port}", f"--resume={self.out}")

    def tend(self) -> None:
        for n, port in enumerate(self.ports):
            if n not in self.hosts or self.hosts[n].poll():
                places = {"coordinator": self.uplinks[n].port, "bind": port, "advertise": self.inlets[n].port}
                flags = [f"--{name}=127.0.0.1:{place}" for name, place in places.items()]
                self.hosts[n] = self.start("agent", "--join-timeout=30", *flags)

    def strike(self, blow: str, rng: random.Random) -> bool:
        if not blow.startswith("cut"):
            return super().strike(blow, rng)
        return rng.choice(self.uplinks if blow.endswith("coordinator") else self.inlets).break_connections()

    def close(self) -> None:
        super().close()
        for relay in (*self.uplinks, *self.inlets):
            relay.close()
        for host in self.hosts.values():
            host.wait()


@contextlib.contextmanager
def running(algorithm: str, *flags: str, hosts: int = 0) -> Iterator[Launched]:
    given = [*CASES[algorithm].split(), f"--algorithm={algorithm}", *flags]
    with (
        tempfile.TemporaryDirectory(prefix="soak-") as folder,
        contextlib.closing(OnHosts(folder, given, hosts) if hosts else Launched(folder, given)) as run,
    ):
        run.begin()
        yield run


@functools.cache
def undisturbed(algorithm: str) -> tuple[object, int]:
    """The outcome, and how many agent processes the run has."""
    with running(algorithm) as run:
        return run.finish(), len(list(run.out.glob("logs/agent-*")))


def disturbed(algorithm: str, on_hosts: bool, most: int, rng: random.Random) -> Counter[str]:
    """The blows that one run took."""
    expected, processes = undisturbed(algorithm)
    blows: Counter[str] = Counter()
    flags = ["--transport=tcp"] * (not on_hosts and rng.random() < 0.5)
    with running(algorithm, *flags, hosts=processes * on_hosts) as run:
        starts = 0
        while blows.total() < most:
            if rng.random() > _UNTIMELY:
                run.until(lambda before=starts: run.starts() > before)
            moment, blow = time.monotonic() + rng.expovariate(1 / _MEAN_GAP), rng.choice(run.blows)
            if not run.until(lambda due=moment: time.monotonic() > due):
                break
            before = run.starts()
            if run.strike(blow, rng):
                blows[blow] += 1
                if blow != "cut the links to an agent":  # that one needs no restart
                    starts = before
        assert run.finish() == expected, "the results differ"
    return blows


def _free_port() -> int:
    for port in _PORTS:
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError


def _kill(processes: list[psutil.Process]) -> bool:
    hit = False
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
            hit = True
    return hit


def soak(
    blows: int, seed: int = 0, jobs: int = 2, each: int = 30, names: list[str] | None = None
) -> Iterator[str]:
    """Lines that say what happened. It raises if a run failed."""
    names, numbers = names or list(BUILT_IN), itertools.count()
    tally, runs, failures = Counter[str](), Counter[str](), []

    def work() -> None:
        while tally.total() < blows and len(failures) < 5:
            turn, place = divmod(number := next(numbers), len(names))
            algorithm, on_hosts = names[place], (turn + place) % 2 == 0
            try:
                taken = disturbed(algorithm, on_hosts, min(each, blows), random.Random(f"{seed} {number}"))
            except AssertionError as error:
                failures.append(f"run {number}, of {algorithm}{' on hosts' * on_hosts}, failed: {error}")
                print(failures[-1], file=sys.stderr)
            else:
                tally.update(taken)
                runs[algorithm] += 1
                print(f"run {number}, of {algorithm}: {tally.total()} blows so far", file=sys.stderr)

    with ThreadPoolExecutor(jobs) as pool:
        for job in [pool.submit(work) for _ in range(jobs)]:
            job.result()
    yield from (f"{count:5} times: {blow}" for blow, count in sorted(tally.items()))
    yield f"{runs.total()} runs of {len(runs)} algorithms took {tally.total():,} blows and ended the same"
    if failures:
        raise RuntimeError("\n".join(failures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blows", type=int, default=1000, help="kills and cuts in all, at least")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    parser.add_argument("algorithms", nargs="*", help="by default, all")
    options = parser.parse_args()
    for line in soak(options.blows, options.seed, options.jobs, names=options.algorithms):
        print(line, flush=True)


if __name__ == "__main__":
    main()
