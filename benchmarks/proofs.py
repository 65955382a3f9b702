"""The exact solver on real places: how soon it proves its answer, and beside spopt. Times are CPU seconds."""

import itertools
import json
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from measuring import PIPAGE, timed
from speed import BASELINES

import pipage
from pipage.scenarios.objectives.geometry import embed, true_distance

REGIONS = {"North America": (-125, 15, -65, 55), "Europe": (-10, 42, 20, 56), "Asia": (68, -10, 145, 45)}
SITES = 50
TEAMS = ((1, 3), (1, 5), (1, 7), (1, 10), (2, 5), (4, 3))
"""Agents, and the budget of each."""
LIMITS: tuple[dict[str, Any], ...] = (
    *({"team_cost_limit": limit} for limit in (15, 30, 60)),
    {"agents": 4, "cost_limit": 12},
    {"agents": 4, "team_cost_limit": 40, "group_budget": 2},
    {"agents": 4, "budget": 3, "cost_limit": 12, "team_budget": 9, "team_cost_limit": 35, "group_budget": 2},
)
REACHES = (("linear", 0.3), ("linear", 1.0), ("step", 0.3), ("gaussian", 0.6))
"""A fall-off, and a radius as a share of the farthest that a place lies from the middle."""
RACES = (
    ("Europe", 1000, 0, 5),
    ("North America", 500, 0, 8),
    ("Europe", 5000, 250, 5),
    ("Asia", 20_000, 900, 8),
)
"""Region, demand points, radius in km (0 for the p-median) and budget."""


def _samples(scratch: Path, rivals: Path) -> Callable[[str, int], np.ndarray]:
    timed(rivals / "python", BASELINES / "places.py", scratch / "places.npy")
    places, rng = np.load(scratch / "places.npy"), np.random.default_rng(0)

    def sample(region: str, count: int) -> np.ndarray:
        low, high = np.reshape(REGIONS[region], (2, 2))
        inside = ((places[:, :2] > low) & (places[:, :2] < high)).all(axis=1) & (places[:, 2] > 0)
        return rng.choice(places[inside], count, replace=False)

    return sample


def proof_times(name: str, events: np.ndarray, sites: np.ndarray, limited: bool = False) -> Iterator[str]:
    """Rows are longitude and latitude. Each problem has 10 s. If `limited`, sites cost from 1 to 10."""
    points = embed(events[:, :2], True)
    extent = np.linalg.norm(points - points.mean(axis=0), axis=1).max()
    given: dict[str, Any] = {
        key: {"longitude": rows[:, 0], "latitude": rows[:, 1]}
        for key, rows in (("events", events), ("sites", sites))
    }
    seconds, gaps, teams = [], [], [{"agents": agents, "budget": budget} for agents, budget in TEAMS]
    if limited:
        costs = np.random.default_rng(0).uniform(1, 10, len(sites)).round(2)
        given["sites"] |= {"cost": costs, "group": np.arange(len(sites)) % 5}
    for (falloff, share), team in itertools.product(REACHES, LIMITS if limited else teams):
        began = time.process_time()
        best = pipage.solve(**given, **team, radius=share * extent, falloff=falloff, time_limit=10)
        seconds.append(time.process_time() - began)
        gaps.append(0 if best.exact else best.bound / best.value - 1)
    yield (
        f"{name}, {len(events):,} points: {gaps.count(0)} of {len(gaps)} proven, widest gap {max(gaps):.3%}, "
        f"median {median(seconds):.2f} s, longest {max(seconds):.2f} s"
    )


def proofs(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    sample = _samples(scratch, rivals)
    for region in REGIONS:
        yield from proof_times(region, sample(region, 20_000), sample(region, SITES))


def limited_proofs(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    sample = _samples(scratch, rivals)
    for region in REGIONS:
        yield from proof_times(region, sample(region, 20_000), sample(region, SITES), limited=True)


def _with_cpu(*command: Any) -> tuple[str, float]:
    began = sum(os.times()[2:4])
    return timed(*command).output, sum(os.times()[2:4]) - began


def spopt(scratch: Path, rivals: Path, repeats: int) -> Iterator[str]:
    """Both read one CSV file. spopt gets whichever of HiGHS and CBC is the quicker on each problem."""
    sample, file = _samples(scratch, rivals), scratch / "distances.csv"
    for region, count, radius, budget in RACES:
        demand, sites = sample(region, count), embed(sample(region, SITES)[:, :2], True)
        km = true_distance(np.linalg.norm(embed(demand[:, :2], True)[:, None] - sites, axis=2), True)
        header = ",".join(["place", "population", *(f"site{n}" for n in range(SITES))])
        formats = ["p%d", "%d", *["%.2f"] * SITES]
        np.savetxt(
            file, np.column_stack([range(count), demand[:, 2], km]), formats, ",", header=header, comments=""
        )
        given = {"distances": file, "weight": "population", "budget": budget}
        given |= {"radius": radius, "falloff": "step"} if radius else {}
        flags = [part for name, value in given.items() for part in (f"--{name}", value)]

        def rival(solver: str, problem: tuple = (budget, radius)) -> tuple[float, float, float]:
            script = (
                rivals / "python",
                BASELINES / "spopt_location.py",
                file,
                problem[0],
                solver,
                problem[1],
            )
            output, whole = _with_cpu(*script)
            value, inside = map(float, output.split()[-2:])
            return inside, whole, value

        def ours(given: dict = given, flags: list = flags) -> tuple[float, float, float]:
            output, whole = _with_cpu(PIPAGE, "solve", "--json", *flags)
            began, answer = time.process_time(), json.loads(output)
            assert pipage.solve(**given).exact
            return (
                time.process_time() - began,
                whole,
                answer["reached" if "radius" in given else "mean_distance"],
            )

        pipage.solve(**given)  # so that its imports are done
        first = {solver: rival(solver) for solver in ("HiGHS", "CBC")}
        solver = min(first, key=first.__getitem__)
        turns = [(ours(), first[solver]), *((ours(), rival(solver)) for _ in range(repeats - 1))]
        (inside, whole, value), (their_inside, their_whole, their_value) = np.median(turns, axis=0)
        kind = "covering" if radius else "p-median"
        yield f"{kind}, {region}, {count:,} points, budget {budget}, against {solver}"
        yield f"  after imports {inside:.2f} s, spopt {their_inside:.2f} s, ratio {inside / their_inside:.3f}"
        yield f"  whole command {whole:.2f} s, spopt {their_whole:.2f} s, ratio {whole / their_whole:.3f}"
        yield f"  value {value:.9g}, spopt {their_value:.9g}"
