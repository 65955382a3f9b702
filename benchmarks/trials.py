"""What a short run or a sweep of them costs. Each is a whole command, timed in turns with its baseline."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from measuring import PIPAGE, core_seconds, in_turns
from releases import release

import pipage

_HERE = Path(__file__).resolve()
_EXAMPLES = _HERE.parents[1] / "examples"
_DSA = f"--algorithm={_EXAMPLES / 'dsa.py'}:Dsa"
_QUIET = ("--engine=inline", "--no-report")


class Wanderers(pipage.World):
    """Robots that wander at one density, however many they are. Each has about five in radio range."""

    radio_range = 1.3

    def __init__(self, agents: int, rng: np.random.Generator) -> None:
        super().__init__(agents, rng)
        self.sites = {f"robot{n}": range(4) for n in range(agents)}
        self.robots = rng.uniform(0, agents**0.5, (agents, 2))

    def benefits(self) -> np.ndarray:
        """The number of targets is fixed, so that the world's own work grows only as the team does."""
        return self.rng.random((20, 4 * self.agents))

    def step(self, played: dict) -> None:
        self.robots = (self.robots + self.rng.normal(0, 0.1, self.robots.shape)) % self.agents**0.5

    def places(self) -> np.ndarray:
        return self.robots


def _out(scratch: Path) -> tuple[str, ...]:
    return f"--out={scratch / 'out'}", "--force"


def _ratio(work: str, repeats: int, ours: tuple, baseline: tuple, target: str) -> str:
    now, theirs = in_turns(repeats, partial(core_seconds, *ours), partial(core_seconds, *baseline))
    return f"{work}: {now:.2f} core-s against {theirs:.2f}; ratio {now / theirs:.2f}; target {target}"


def own_node(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    world = (f"--world={_EXAMPLES / 'patrol.py'}:Patrol", "--topology=geometric", "--agents=24")
    ours = (PIPAGE, "run", _DSA, *world, "--horizon=1500", *_QUIET, *_out(scratch))
    plain = (sys.executable, _HERE.parent / "baselines" / "plain_dsa.py", 24, 1500)
    yield _ratio(
        "a user's node in a user's moving world, against a plain loop", repeats, ours, plain, "≤ 1.5"
    )


def long_run(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    run = ("run", "earthquakes", "--algorithm=local-greedy", "--horizon=8000", "--method=none", *_QUIET)
    sides = ((*command, *run, *_out(scratch)) for command in ((PIPAGE,), release("0.4.0")))
    yield _ratio("8,000 rounds of earthquakes, against 0.4.0", repeats, *sides, "≤ 0.5")


def camera_trials(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    """With the search for each layout's best fixed set, and then without."""
    sweep = ("stress", "cameras", "--agents=30", "--horizon=100", "--algorithm=local-greedy:hops=1")
    for method, target in ("auto", "≤ 0.33"), ("none", "none"):
        flags = (*sweep, "--trials=20", "--no-report", f"--method={method}", *_out(scratch))
        sides = ((*command, *flags) for command in ((PIPAGE,), release("0.4.0")))
        yield _ratio(f"60 trials of 30 cameras, --method {method}, against 0.4.0", repeats, *sides, target)


def small_trials(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    """Four topologies on three seeds."""
    sweep = ("stress", "--agents=8", "--horizon=2000", *_out(scratch))
    ours, first = (
        (PIPAGE, *sweep, "--algorithm=feasible:L=8"),
        (*release("0.1.0"), *sweep, "--algorithm=feasible"),
    )
    yield _ratio("twelve trials of 8 agents, against 0.1.0", repeats, ours, first, "≤ 0.5")


def message_rate(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    run = (PIPAGE, "run", "cameras", "--algorithm=dsa", "--agents=30", "--topology=ring", "--method=none")
    for engine, horizon in ("inline", 3000), ("processes", 500):
        flags = (f"--engine={engine}", f"--horizon={horizon}", "--no-report", *_out(scratch))
        (seconds,) = in_turns(repeats, partial(core_seconds, *run, *flags))
        rate = pipage.load(scratch / "out").messages / seconds
        yield f"dsa on a ring of 30, {engine}, {horizon:,} rounds: {rate:,.0f} messages a core-second"


def node_team(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    worlds = {"fixed": ("cameras", "--method=none"), "moving": (f"--world={_HERE}:Wanderers",)}
    for name, world in worlds.items():
        run = (PIPAGE, "run", *world, _DSA, "--topology=geometric", "--horizon=200", *_QUIET, *_out(scratch))
        sides = (*run, "--agents=1000"), (*run, "--agents=100")
        yield _ratio(f"a user's node in a {name} world, 1,000 agents against 100", repeats, *sides, "≈ 10")
