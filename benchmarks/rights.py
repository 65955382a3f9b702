"""The local learners under shared limits, against the best allowed set: the table in docs/budgets.md.

A figure is what the team earned in the last tenth of the rounds, as a share of what the best set earned in
them. A round that breaks a limit ends the benchmark.
"""

import csv
from pathlib import Path
from statistics import fmean
from typing import Any

import click
import numpy as np

import pipage

ROWS: dict[str, dict[str, Any]] = {
    "clean": {},
    "lossy": {"loss": 0.3, "delay": 2},
    "deaf": {"loss": 1},
    "bandit": {"algorithm": "local-bandit"},
    "random": {"algorithm": "random"},
}
HAWAII_LIMITS = [(1, 12), (3, 10), (3, 20)]
"""The budget and the team's cost limit, which the seeds take in turn."""


def hawaii(data: Path, seed: int) -> dict[str, Any]:
    """Whole costs, from 1 to 10 at random on odd seeds. On even ones they rise with the quakes in reach."""
    events, rng = data / "usgs_all_month.csv", np.random.default_rng(seed)
    sites, quakes = (list(csv.DictReader(one.open())) for one in (data / "hawaii_sites.csv", events))
    here, there = (
        np.array([(row["latitude"], row["longitude"]) for row in rows], float) * (111.2, 104.8)
        for rows in (sites, quakes)
    )
    seen = (np.linalg.norm(here[:, None] - there, axis=-1) < 30).sum(axis=1)
    rising = np.round(1 + 9 * seen / seen.max() * rng.uniform(0.5, 1.5, len(sites)))
    costs = rng.integers(1, 11, len(sites)) if seed % 2 else rising
    budget, limit = HAWAII_LIMITS[seed % len(HAWAII_LIMITS)]
    priced = [site | {"cost": int(cost)} for site, cost in zip(sites, costs, strict=True)]
    return {"events": events, "sites": priced, "radius": 30, "budget": budget, "team_cost_limit": limit}


def last_tenth(run: pipage.Run, column: str) -> float:
    rows = [row for row in run.curve if row["round"] > 0.9 * run.horizon]
    return sum(row[column] for row in rows) / sum(row["rounds"] for row in rows)


@click.command(help=__doc__)
@click.option("--data", type=Path, help="The folder of the Hawaii files. With none, the world is cameras.")
@click.option("--seed", default=0, show_default=True, help="The first seed.")
@click.option("--trials", type=click.IntRange(1), default=6, show_default=True, help="How many seeds.")
@click.option("--horizon", type=int, help="The rounds, in place of the world's own number.")
@click.argument("rows", nargs=-1, type=click.Choice(list(ROWS)))
def main(data: Path | None, seed: int, trials: int, horizon: int | None, rows: tuple[str, ...]) -> None:
    shares: dict[str, list[float]] = {row: [] for row in rows or ROWS}
    for one in range(seed, seed + trials):
        world: dict[str, Any] = hawaii(data, one) if data else {"scenario": "cameras", "team_budget": 15}
        world |= {"seed": one, "horizon": horizon, "engine": "inline", "report": False}
        reference = pipage.run(**world, algorithm="random")
        best = reference.best
        click.echo(f"seed {one}: best {best.value:.4f}, {'proven' if best.exact else f'bound {best.bound}'}")
        for row, found in shares.items():
            settings: dict[str, Any] = world | {"algorithm": "local-greedy", "method": "none"} | ROWS[row]
            run = reference if row == "random" else pipage.run(**settings)
            if run.infeasible_plays:
                raise click.ClickException(f"{row} broke a limit on seed {one}")
            found.append(last_tenth(run, "reward") / last_tenth(reference, "best_reward"))
            click.echo(f"  {row:8}{found[-1]:.3f}  {run.messages:,} messages  {run.bytes:,} bytes")
    for row, found in shares.items():
        click.echo(f"{row:8}mean {fmean(found):.3f}  worst {min(found):.3f}")


if __name__ == "__main__":
    main()
