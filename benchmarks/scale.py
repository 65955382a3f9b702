"""How time and memory grow with the team, the horizon and the events, beside the cost model."""

from collections.abc import Iterator
from pathlib import Path

from measuring import PIPAGE, Footprint, footprint, scatter_files, timed
from releases import release
from soak import soak as soaked

import pipage
from pipage.launcher.engines import capacity
from pipage.launcher.planning import algorithms_of, plan
from pipage.protocol.checks import MOST_AGENTS
from pipage.protocol.words import flag
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

_CAMERAS = {"scenario": "cameras", "algorithm": "local-greedy:hops=2", "method": "greedy"}


def _run(
    scratch: Path, every: float = 0.25, command: tuple = (PIPAGE,), **given: object
) -> tuple[Footprint, str]:
    """What a run used, and that in words."""
    scenario = [given.pop("scenario")] if "scenario" in given else []
    flags = [part for name, value in given.items() for part in (flag(name), value)]
    used = footprint(*command, "run", *scenario, *flags, "--out", scratch / "run", "--force", every=every)
    memory = f"PSS {used.total / 1e6:,.0f} MB (coordinator {used.parent / 1e6:,.0f} MB)"
    return used, f"{used.seconds:7.1f} s, {memory}"


def _beside_model(scratch: Path, every: float, **given: object) -> tuple[Footprint, str]:
    used, costs = _run(scratch, every, **given)
    problem = build_problem(resolve(given.pop("scenario", None), given))
    modelled = capacity.memory_needed(problem, plan(problem), algorithms_of(problem)[0].kind, local=True)
    run = pipage.load(scratch / "run")
    traffic = f"{run.messages:,} messages, {run.bytes:,} bytes"
    return used, f"{costs}; model {modelled / 1e6:,.0f} MB; {traffic}; digest {run.digest[:8]}"


def linear(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    """Two processes, for two cores."""
    used = []
    for agents in (1000, 10_000):
        own, costs = _beside_model(scratch, 1, **_CAMERAS, agents=agents, agents_per_process=agents // 2)
        used.append(own)
        yield f"{agents:,} cameras, 300 rounds: {costs}"
    time, memory = used[1].seconds / used[0].seconds, used[1].total / used[0].total
    yield f"  ten times the agents: {time:.1f} times the time and {memory:.1f} times the memory; target ≤ 13"


def thousand(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    _, costs = _beside_model(scratch, 30, **_CAMERAS, agents=1000)
    yield f"1,000 cameras, a process each: {costs}; target 12 GB"


def cap(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    given = _CAMERAS | {"agents": MOST_AGENTS, "agents_per_process": MOST_AGENTS // 2, "horizon": 10}
    yield f"{MOST_AGENTS:,} cameras, 10 rounds: {_run(scratch, 2, **given)[1]}"


def team(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    given = {"algorithm": "feasible", "agents": 256, "horizon": 10_000}
    before, costs = _run(scratch, 20, release("0.1.0"), **given)
    yield f"256 agents, feasible, 0.1.0: {costs}; gap closed {pipage.load(scratch / 'run').gap_closed:.2f}"
    for size in (1, 128):
        used, costs = _beside_model(scratch, 20, **given, agents_per_process=size)
        yield f"  now, {size} to a process: {costs}; gap closed {pipage.load(scratch / 'run').gap_closed:.2f}"
        yield f"    ratio {used.seconds / before.seconds:.2f}" + "; target ≤ 0.33" * (size == 1)


def paper_team(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    _, costs = _beside_model(scratch, 20, algorithm="pb-spr", agents=256, horizon=10_000)
    yield f"256 agents, pb-spr: {costs}"


def soak(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    return soaked(1000)


def topologies(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    for topology, loss in (("ring", 0), ("grid", 0), ("complete", 0), ("random", 0), ("random", 0.2)):
        _, costs = _beside_model(
            scratch, every=1.5, topology=topology, loss=loss, agents=64, horizon=10_000, sources=5
        )
        yield f"64 agents, pb-spr, {topology}, loss {loss}: {costs}"


def start_up(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    for agents in (16, 64, 256):
        flags = ("--agents", agents, "--algorithm", "random", "--horizon", 1, "--no-report", "--force")
        seconds = timed(PIPAGE, "run", *flags, "--out", scratch / "run").seconds
        yield f"start-up and one round, {agents} agents: {seconds:.1f} s, {seconds / agents:.3f} s an agent"


def horizon(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    for algorithm in ("pb-spr", "feasible"):
        yield from _tenfold(
            scratch,
            f"{algorithm}, T =",
            [{"algorithm": algorithm, "horizon": t} for t in (10**5, 10**6)],
            10**5,
        )


def events(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    runs = []
    for count in (10**5, 10**6):
        (folder := scratch / str(count)).mkdir()
        files = scatter_files(folder, count, 1000)
        runs.append(
            {
                "events": files[0],
                "sites": files[1],
                "radius": 10,
                "agents": 4,
                "batch": 100,
                "horizon": count // 100,
            }
        )
    yield from _tenfold(scratch, "1,000 sites, one pass in batches of 100, events =", runs, 10**5)


def _tenfold(scratch: Path, label: str, runs: list[dict], size: int) -> Iterator[str]:
    (small, first), (large, second) = (_run(scratch, **given) for given in runs)
    yield f"{label} {size:,}: {first}"
    yield f"{label} {10 * size:,}: {second}; {large.seconds / small.seconds:.1f} times as long"
