"""What the live engine earns beside the simulator, on the same seeds, under loss and under latency.

The rows with nftables need root: the whole run is in a network namespace of its own, whose kernel drops UDP
packets. Each control gives the two engines different faults, and so should miss the target.
"""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import click
import numpy as np
from scipy import stats

import pipage

TARGET = 0.04
TARGETS = {"gate": 4, "yard": 3, "dock": 2, "shed": 1}


def watched(sites: set[str]) -> float:
    return sum(TARGETS[target] for target in {site.partition("-")[2] for site in sites})


WORLDS: dict[str, dict[str, Any]] = {
    "contested": {
        "objective": watched,
        "sites": {agent: [f"{agent}-{target}" for target in TARGETS] for agent in "abcd"},
        "topology": "complete",
    },
    "cameras": {"scenario": "cameras", "agents": 6, "region": 30, "method": "greedy"},
}


class Case(NamedTuple):
    """The faults of each engine, with any latency in rounds."""

    simulated: dict[str, float]
    live: dict[str, float]
    dropped_by_kernel: int = 0
    """In percent."""


CASES = {
    "loss": Case({"loss": 0.6}, {"loss": 0.6}),
    "nftables": Case({"loss": 0.6}, {}, 60),
    "latency": Case({"latency": 3}, {"latency": 3}),
    "control-nftables-drops-all": Case({"loss": 0.6}, {}, 100),
    "control-no-live-latency": Case({"latency": 3}, {}),
}


def in_ms(faults: dict[str, float], round_time: int) -> dict[str, float]:
    return {name: value * (round_time if name == "latency" else 1) for name, value in faults.items()}


def play_live(world: str, settings: dict[str, Any], dropped: int) -> dict[str, Any]:
    """The summary of a live run in a process of its own."""
    command = [sys.executable, __file__, "--play", json.dumps([world, settings, dropped])]
    done = subprocess.run(["unshare", "--net"] * bool(dropped) + command, capture_output=True, text=True)
    if done.returncode:
        raise click.ClickException(done.stderr[-2000:])
    return json.loads(done.stdout)


def play_here(world: str, settings: dict[str, Any], dropped: int) -> None:
    if dropped:
        if os.readlink("/proc/self/ns/net") == os.readlink(f"/proc/{os.getppid()}/ns/net"):
            raise click.ClickException("packets are dropped only in a network namespace of the run's own")
        rule = f"meta l4proto udp numgen random mod 100 le {dropped - 1} drop"
        rules = f"table ip faults {{ chain links {{ type filter hook input priority 0; {rule}; }}; }}"
        subprocess.run(["ip", "link", "set", "dev", "lo", "up"], check=True)
        subprocess.run(["nft", "--file", "-"], input=rules, text=True, check=True)
    click.echo(json.dumps(pipage.run(**WORLDS[world], **settings, engine="live").summary))


def row(world: str, case: Case, common: dict[str, Any], seeds: range, round_time: int, jobs: int) -> str:
    """The two mean rewards, and their difference as a share of the simulator's, with its 95% interval."""
    each = [common | {"seed": seed} for seed in seeds]
    twins = [WORLDS[world] | one | in_ms(case.simulated, 100) for one in each]
    simulated = np.array([pipage.run(**twin, engine="inline").mean_reward for twin in twins])
    timed = {"round_time": round_time} | in_ms(case.live, round_time)
    with ThreadPoolExecutor(jobs) as pool:
        runs = list(pool.map(lambda one: play_live(world, one | timed, case.dropped_by_kernel), each))
    live = np.array([run["mean_reward"] for run in runs])
    gaps = (live - simulated) / simulated.mean()
    margin = stats.t.ppf(0.975, len(gaps) - 1) * stats.sem(gaps)
    delivered = np.mean([run["delivered"] or 0 for run in runs])
    late = np.mean([run["live"]["missed"]["late"] / run["rounds"] / run["agents"] for run in runs])
    return (
        f"simulator {simulated.mean():.4g}, live {live.mean():.4g}: {gaps.mean():+.1%} ± {margin:.1%}, "
        f"{'within' if abs(gaps.mean()) <= TARGET else 'BEYOND'} {TARGET:.0%}; "
        f"{delivered:.0%} delivered, {late:.1%} late"
    )


@click.command()
@click.option("--world", "worlds", multiple=True, type=click.Choice(list(WORLDS)), default=list(WORLDS))
@click.option("--algorithm", "algorithms", multiple=True, default=["local-greedy", "dsa"])
@click.option("--seeds", default=8, type=click.IntRange(2), show_default=True, help="From 0 on.")
@click.option("--horizon", default=200, show_default=True)
@click.option("--round-time", default=100, show_default=True, help="Raise it if many plays are late.")
@click.option("--jobs", default=4, show_default=True, help="Live runs at once.")
@click.option("--play", hidden=True)
@click.argument("cases", nargs=-1, type=click.Choice(list(CASES)))
def main(
    worlds: list[str],
    algorithms: list[str],
    seeds: int,
    horizon: int,
    round_time: int,
    jobs: int,
    play: str,
    cases: list[str],
) -> None:
    if play:
        return play_here(*json.loads(play))
    for name in cases or CASES:
        if CASES[name].dropped_by_kernel and not (shutil.which("nft") and os.getuid() == 0):
            click.echo(f"{name}: skipped, since it needs root and nftables")
            continue
        for world in worlds:
            for algorithm in algorithms:
                common = {"algorithm": algorithm, "horizon": horizon}
                result = row(world, CASES[name], common, range(seeds), round_time, jobs)
                click.echo(f"{name}, {world}, {algorithm}: {result}")


if __name__ == "__main__":
    main()
