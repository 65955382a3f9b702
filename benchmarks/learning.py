"""How much of the gap each algorithm closes: the table in docs/choosing.md. Means over 5 seeds.

`--data` names a folder with the USGS, Hawaii and Net3 files that the page describes; without it those rows
are left out.
"""

from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import click

import pipage

OURS = ["feasible", "reward-only"]
ALL = [*OURS, "sequential-greedy", "pb-spr"]


def problems(data: Path | None) -> dict[str, dict[str, Any]]:
    real = {}
    if data:
        hawaii = {"events": data / "usgs_all_month.csv", "sites": data / "hawaii_sites.csv", "radius": 30}
        real = {
            "hawaii-1": hawaii | {"horizon": 20_000},
            "hawaii-1-loss": hawaii | {"horizon": 20_000, "loss": 0.5, "algorithm": "feasible"},
            "hawaii-3": hawaii | {"horizon": 100_000, "budget": 3},
            "net3": {"table": data / "Net3_ec.impact", "sites": data / "net3_sites.csv", "horizon": 100_000},
        }
    long = {"scenario": "harvesting", "horizon": 100_000}
    return real | {
        "trap": {"scenario": "trap"},
        "harvesting": long | {"algorithm": [*ALL, "bandit"]},
        "small-delta": long | {"algorithm": ["pb-spr", "bandit"], "delta": 0.0077, "method": "greedy"},
        "ring-40": {"scenario": "stationary", "agents": 40, "horizon": 100_000, "algorithm": OURS},
        "switching": {"scenario": "switching"},
    }


@click.command()
@click.option("--data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--jobs", type=int)
@click.argument("names", nargs=-1)
def main(data: Path | None, jobs: int | None, names: tuple[str, ...]) -> None:
    for name, settings in problems(data).items():
        if names and name not in names:
            continue
        trials = pipage.compare(**{"algorithm": ALL, "trials": 5, "jobs": jobs} | settings).trials
        for algorithm in dict.fromkeys(row["algorithm"] for row in trials):
            rows = [row for row in trials if row["algorithm"] == algorithm]
            gaps = [row["gap_closed"] for row in rows]
            share = fmean(row["mean_reward"] / row["best_value"] for row in rows)
            counts = {
                key: sum(row[key] for row in rows) for key in ("probes", "violations", "infeasible_plays")
            }
            gap = f"gap closed {fmean(gaps):6.3f} ± {stdev(gaps):.3f}"
            click.echo(f"{name:14}{algorithm:18} {gap}  of best {share:.3f}  {counts}")


if __name__ == "__main__":
    main()
