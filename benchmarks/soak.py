"""Kill a random process at a random moment, run after run.

Each run has to end, by itself or after `pipage resume`, with the digest and the streamed files of an
undisturbed run, and leave no process or socket. A seed fixes the victims and the moments as shares of a run.
"""

import argparse
import contextlib
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import psutil

COMMON = "--no-report --agents 3 --sources 20"
CASES = (
    "--algorithm feasible --horizon 4000 --trace",
    "--algorithm pb-spr --horizon 10000 --window 4 --transport tcp",
    "--algorithm feasible --horizon 4000 --loss 0.2 --delay 3 --topology path",
    "adaptive --horizon 4000",
    "--algorithm feasible --horizon 1500 --agents 10",  # large enough to be forked
)
_PATIENCE = 180.0


class Trial:
    """One run in a folder that is also its TMPDIR, which marks its processes and holds its sockets."""

    def __init__(self, folder: str) -> None:
        self.folder, self.out = Path(folder), Path(folder, "run")

    def start(self, *arguments: str) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "pipage", *arguments],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": str(self.folder)},
        )

    def launch(self, case: str) -> subprocess.Popen[str]:
        """Returns once there is a run to resume."""
        launcher = self.start("run", *COMMON.split(), *case.split(), "--out", str(self.out))
        deadline = time.monotonic() + _PATIENCE
        while not (self.out / "scenario.toml").exists():
            assert launcher.poll() is None and time.monotonic() < deadline, "the run didn't start"
            time.sleep(0.005)
        return launcher

    def finish(self, launcher: subprocess.Popen[str]) -> object:
        errors = launcher.communicate(timeout=_PATIENCE)[1]
        assert launcher.returncode == 0, errors
        assert not psutil.wait_procs(self.processes(), timeout=10)[1], "a process is left"
        left = [*self.folder.glob("pipage-*"), *self.out.glob("*.part"), *self.out.glob("checkpoint*")]
        assert not left, f"{left} is left"
        summary = json.loads((self.out / "summary.json").read_text())
        return summary, {file.name: file.read_bytes() for file in self.out.glob("*.csv")}

    def processes(self) -> list[psutil.Process]:
        return [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("TMPDIR") == str(self.folder)
        ]


@contextlib.contextmanager
def trial() -> Iterator[Trial]:
    with tempfile.TemporaryDirectory(prefix="soak-") as folder:
        try:
            yield Trial(folder)
        finally:
            _kill(Trial(folder).processes())


def undisturbed(case: str) -> tuple[object, float]:
    with trial() as run:
        launcher, began = run.launch(case), time.monotonic()
        return run.finish(launcher), time.monotonic() - began


def disturbed(case: str, victim: str, moment: float, pick: float) -> tuple[object, str] | None:
    """The outcome, and how the run got there. None if the victim wasn't there at that moment."""
    with trial() as run:
        launcher = run.launch(case)
        time.sleep(moment)
        if launcher.poll() is not None:
            return None
        coordinator = psutil.Process(launcher.pid)
        agents = sorted(coordinator.children(), key=lambda agent: agent.pid)
        saved = (run.out / "checkpoint.bin").exists()
        if victim == "an agent" and not agents:
            return None
        if victim == "an agent":
            _kill([agents[int(pick * len(agents))]])
        else:
            _kill([coordinator, *agents] if victim == "all" else [coordinator])
            launcher.communicate()
            launcher = run.start("resume", str(run.out))
        return run.finish(launcher), f"{victim}, {'with' if saved else 'without'} a checkpoint"


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=len(CASES), help="use only the first so many scenarios")
    options = parser.parse_args()
    references = {case: undisturbed(case) for case in CASES[: options.cases]}
    tally: Counter[str] = Counter()
    for number in range(options.runs):
        rng = random.Random(f"{options.seed} {number}")
        case = rng.choice(list(references))
        victim = rng.choice(["an agent", "an agent", "the coordinator", "all"])
        expected, seconds = references[case]
        try:
            tries = (disturbed(case, victim, rng.random() * seconds, rng.random()) for _ in range(20))
            outcome, how = next(filter(None, tries))
            assert outcome == expected, "the results differ"
        except (AssertionError, StopIteration, subprocess.TimeoutExpired) as error:
            print(f"run {number} ({case}; killed {victim}) failed: {error}", flush=True)
            how = "failed"
        tally[how] += 1
    failed = tally.pop("failed", 0)
    for how, count in sorted(tally.items()):
        print(f"{count:4} killed {how}")
    print(f"{options.runs - failed} of {options.runs} runs ended with the undisturbed results")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
