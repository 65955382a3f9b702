"""Real networks: the shared channel beside ns-3 and beside links of their own, and reading a long trace."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from measuring import PIPAGE, core_seconds, in_turns, timed
from speed import BASELINES

import pipage

_MESSAGES = 3000
"""For each figure, which is then good to about 0.01."""
_LIBRARIES = ("core", "network", "mobility", "propagation", "spectrum", "lr-wpan")


class Beacon(pipage.Node):
    """Broadcasts a body of `size` bytes, msgpack's own included, in every round."""

    def on_start(self, *, size: int) -> None:
        self.body, self.play = bytes(size - 2 - (size > 257)), self.sites[:1]

    def on_round(self) -> None:
        self.broadcast(self.body)


def layouts() -> Iterator[tuple[str, np.ndarray, float]]:
    """Each has a name, its radios' places and their range. All but the first five have hidden senders."""
    rng = np.random.default_rng(0)
    for radios in (5, 20, 40, 60, 100):
        yield f"{radios}, all in range", rng.random((radios, 2)), 2
    yield "line of 20, range 3", np.column_stack([np.arange(20), np.zeros(20)]), 3.5
    yield "7 × 7 grid with diagonals", np.mgrid[:7, :7].reshape(2, -1).T, 1.5
    groups = np.repeat([0, 0.9, 1.8], (15, 3, 15))[:, None] * (1, 0)
    yield "two groups of 15, and 3 between", groups + 0.05 * rng.random((33, 2)), 1
    for radios, reach in (30, 28), (60, 17), (60, 28), (60, 50), (100, 28):
        yield f"{radios} scattered, range {reach} of 100", 100 * rng.random((radios, 2)), reach


def delivered(places: np.ndarray, reach: float, size: int, channel: str) -> float:
    graph = nx.random_geometric_graph(len(places), reach, pos=dict(enumerate(places)))
    given = {"table": np.ones((1, len(places))), "algorithm": f"{__file__}:Beacon:size={size}"}
    run = pipage.run(
        **given,
        topology=graph,
        channel=channel,
        bandwidth=250,
        horizon=_MESSAGES // len(places),
        engine="inline",
    )
    return run.summary["delivered"]


def ns3(scratch: Path, _: Path, repeats: int) -> Iterator[str]:
    """It needs a C++ compiler, and Debian's libns3-dev, libgsl-dev and libsqlite3-dev.

    ALOHA is the control: a model that doesn't listen first must miss ns-3 by far.
    """
    program, sizes = scratch / "lr_wpan", (40, 100, 300)
    timed(
        "c++",
        "-std=c++17",
        "-O1",
        BASELINES / "lr_wpan.cc",
        "-o",
        program,
        *(f"-lns3-{n}" for n in _LIBRARIES),
    )
    yield f"Share delivered in ns-3, csma and aloha, for bodies of {sizes} bytes:"
    misses = []
    for name, places, reach in layouts():
        shares = []
        for size in sizes:
            numbers = " ".join(map(str, (size, _MESSAGES // len(places), reach, *places.ravel().tolist())))
            theirs = subprocess.run(
                program, input=numbers, capture_output=True, text=True, check=True, timeout=900
            )
            shares.append(
                [float(theirs.stdout), *(delivered(places, reach, size, c) for c in ("csma", "aloha"))]
            )
        misses.append([[abs(ours - theirs) for ours in both] for theirs, *both in shares])
        yield f"{name:34}" + " |".join("".join(f"{share:7.3f}" for share in row) for row in shares)
    for size, (csma, aloha) in zip(sizes, np.max(misses, axis=0), strict=True):
        yield f"{size} bytes: csma is within {csma:.3f} of ns-3, and aloha within {aloha:.3f}"


def channel_cost(scratch: Path, _: Path, repeats: int) -> Iterator[str]:
    """Whole commands, with nothing sought and no report, so that playing is nearly all of the time."""

    def seconds(flags: str, channel: str) -> float:
        quiet = ("--method", "none", "--no-report", "--out", scratch / "run", "--force")
        return core_seconds(PIPAGE, "run", *flags.split(), "--channel", channel, *quiet)

    sixty = [
        "cameras --horizon 1000 --engine inline",
        "crowd --agents 60 --horizon 1000 --engine inline",
        "cameras --horizon 300 --engine inline --algorithm dsa",
        "cameras --horizon 200 --engine inline --topology complete",
        "cameras --horizon 300 --engine inline --topology geometric:range=28 --algorithm feasible",
        "cameras --horizon 2000 --engine inline --topology ring --algorithm pb-spr",
        "cameras --horizon 200 --engine processes",
    ]
    large = "cameras --horizon 30 --engine inline --algorithm local-greedy:hops=1 --agents"
    for flags in (*sixty, f"{large} 1000", f"{large} 10000"):
        free, *shared = in_turns(repeats, *(partial(seconds, flags, c) for c in ("links", "aloha", "csma")))
        yield f"{flags}: links {free:.1f} core-s, aloha ×{shared[0] / free:.2f}, csma ×{shared[1] / free:.2f}"


def long_trace(scratch: Path, _: Path, repeats: int) -> Iterator[str]:
    """A million measurements of 870 links, beside a program that only parses the numbers."""
    rng, file = np.random.default_rng(0), scratch / "trace.csv"
    pairs = np.resize(list(nx.complete_graph(30, nx.DiGraph).edges), (10**6, 2))
    rows = np.column_stack([np.arange(10**6) // 870 * 60, pairs, rng.random(10**6)])
    np.savetxt(file, rows, "%d,%d,%d,%.2f", header="time,src,dst,pdr", comments="")
    programs = (
        f"import pipage; assert pipage.read_network({str(file)!r}).number_of_edges() == 870",
        f"import csv; [list(map(float, row)) for row in list(csv.reader(open({str(file)!r})))[1:]]",
    )
    ours, plain = in_turns(repeats, *(partial(core_seconds, sys.executable, "-c", one) for one in programs))
    yield f"A million rows take {ours:.1f} core-s, {ours / plain:.2f} times what the csv module takes"
