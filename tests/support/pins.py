"""Small runs across algorithms, worlds, faults and windows, whose results are pinned in pins.json.

Run this file to record the cases that have no pin yet. To change a pin on purpose, delete it first.
"""

import functools
import hashlib
import json
from pathlib import Path

import numpy as np

import pipage

FILE = Path(__file__).with_name("pins.json")
PAPERS = ("full-info", "bandit", "pb-spr", "meta-fw", "responsive")
LOCAL = ("local-greedy", "local-bandit")
ALGORITHMS = (*PAPERS, "sequential-greedy", "random", "feasible", "reward-only", *LOCAL)
TABLE = np.arange(1, 91).reshape(10, 9) ** 3 % 17 / 16
HARVEST = {"sources": 6, "method": "greedy"}


def letters(sites, round):
    return len(set("".join(sites)) - {"abc"[round % 3]})


WORLDS = {
    "harvesting": {"scenario": "harvesting", "sources": 6},
    "switching": {"scenario": "switching", "sites_per_agent": [3, 1, 5], "budget": [1, 2, 2], **HARVEST},
    "adaptive": {"scenario": "adaptive", **HARVEST},
    "earthquakes": {"scenario": "earthquakes", "batch": 2, "method": "greedy"},
    "trap": {"scenario": "trap"},
    "table": {"table": TABLE, "agents": 3, "budget": [1, 2, 1]},
    "detection": {"table": TABLE, "agents": 2, "objective": "detection"},
    "function": {"objective": letters, "sites": ["ab", "bc", "cd", "a", "de", "e"], "agents": 3},
}
NETWORKS = {
    "lock-step": {"window": 1},
    "window": {"window": 4, "topology": "path"},
    "loss": {"loss": 0.4, "topology": "grid"},
    "delay": {"delay": 2, "window": 5},
    "faults": {"fault": "burst:length=3+one-way+partition+rewire:graphs=2+silence", "topology": "random"},
}
CASES = {f"{a} {name}": {"algorithm": a} | world for a in ALGORITHMS for name, world in WORLDS.items()} | {
    f"{a} {name}": {"algorithm": a, "table": TABLE, "agents": 6} | network
    for a in ("full-info", "bandit", "pb-spr", "feasible", *LOCAL)
    for name, network in NETWORKS.items()
}
CASES |= {
    f"{a} crowd": {"algorithm": a, "scenario": "crowd", "agents": 4, "headings": 4, "method": "greedy"}
    for a in ("local-greedy", "feasible")
}


def is_portable(case):
    """Whether no value in the digest comes from a function whose last bit varies with the processor."""
    given = CASES[case]
    return given.get("scenario") in (None, "trap", "crowd") and given["algorithm"] not in (
        "full-info",
        "meta-fw",
    )


@functools.cache
def arithmetic():
    """A hash of how this processor and this NumPy round."""
    x = np.linspace(0.01, 3, 4001)
    values = [f(x.astype(t)) for f in (np.log, np.exp, np.cos, np.sin) for t in (np.float32, np.float64)]
    values += [x ** (2 / 3), np.arcsin(x / 3), x.astype(np.float32).sum(keepdims=True)]
    return hashlib.sha256(b"".join(part.tobytes() for part in values)).hexdigest()[:16]


def key(case):
    """A case that is not portable has a pin for each kind of arithmetic that it has been recorded on."""
    return case if is_portable(case) else f"{case} on {arithmetic()}"


def result(case):
    run = pipage.run(**CASES[case], horizon=120, seed=3, engine="inline")
    chosen = "|".join(site for sites in run.recommendation.values() for site in sites)
    counts = (run.probes, run.violations, run.messages, run.bytes, run.dropped)
    measures = (f"{x:.6g}" for x in (run.best.value, run.random_reward, run.consensus_error))
    return " ".join(map(str, [run.digest[:16], *counts, *measures, chosen]))


if __name__ == "__main__":
    pins = json.loads(FILE.read_text())
    pins |= {key(case): result(case) for case in CASES if key(case) not in pins}
    FILE.write_text(json.dumps(pins, indent=0) + "\n")
