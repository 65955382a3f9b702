"""`local-greedy` under late news, and what it says: the table in benchmarks/records/algorithms.md.

Its messages are given as a share of one on each link in each round, which `osg` sends in the same runs.
"""

from statistics import fmean, stdev
from typing import Any

import click

import pipage

WORLDS: dict[str, dict[str, Any]] = {
    "cameras, range 28, hops=1": {
        "scenario": "cameras",
        "topology": "geometric:range=28",
        "algorithm": "local-greedy:hops=1",
    },
    "cameras": {"scenario": "cameras"},
    "crowd": {"scenario": "crowd"},
}
NETWORKS = {"delay 0": {}, "delay 3": {"delay": 3}, "delay 10": {"delay": 10}, "loss 1": {"loss": 1}}
QUIET = {"engine": "inline", "report": False, "method": "none"}


@click.command(help=__doc__)
@click.option("--seed", default=0, show_default=True, help="The first seed.")
@click.option("--trials", type=click.IntRange(2), default=5, show_default=True, help="How many seeds.")
def main(seed: int, trials: int) -> None:
    seeds = range(seed, seed + trials)
    for name, world in WORLDS.items():
        randoms = (
            pipage.run(**world | QUIET | {"algorithm": "random", "method": "auto"}, seed=s) for s in seeds
        )
        bests = [run.best.value for run in randoms]
        talkers = (pipage.run(**world | QUIET | {"algorithm": "osg", "horizon": 1}, seed=s) for s in seeds)
        links = fmean(run.messages for run in talkers)
        for network, faults in NETWORKS.items():
            runs = [pipage.run(**world, **QUIET, **faults, seed=s) for s in seeds]
            gaps = [
                (run.mean_reward - run.random_reward) / (best - run.random_reward)
                for run, best in zip(runs, bests, strict=True)
            ]
            reward = fmean(run.mean_reward for run in runs)
            said = fmean(run.messages / run.horizon for run in runs) / links
            gap = f"gap closed {fmean(gaps):.3f} ± {stdev(gaps):.3f}"
            click.echo(f"{name:27}{network:10}reward {reward:.4f}  {gap}  messages {said:.2f}")


if __name__ == "__main__":
    main()
