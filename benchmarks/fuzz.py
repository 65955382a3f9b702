"""Fuzz the decoder and an agent's ear under a memory cap, with mutations of a real run's messages.

`decode` may only return or raise Malformed, and `Waves.hear` may not raise at all. The mutations keep the
links' tokens often enough to stand for a neighbour that has gone wrong.
"""

import argparse
import os
import random
import resource
import sys
import time
from collections import deque

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread reserves address space, which the cap counts

import msgpack
import numpy as np
import psutil

from pipage.agents.runtime.crew import Crew
from pipage.agents.runtime.crews import make_crew
from pipage.coordinator.engine import briefings, start_message
from pipage.launcher.planning import algorithms_of, plan
from pipage.protocol.version import WIRE
from pipage.protocol.wire.codec import Malformed, decode, encode, pack
from pipage.protocol.wire.messages import Answer, Failure, Go, Hello, Piece, Ping, Ready, Start, Stop
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

_ALLOWANCE = 512 << 20
"""Address space beyond what the imports took."""
_HEADERS = (b"\xdd", b"\xdf", b"\xdb", b"\xc6", b"\xc9", b"\xdc", b"\xde", b"\xcf", b"\xd3", b"\xd6\xff")
_ODD = (None, True, -1, 0, 2**31, 2**64 - 1, -(2**63), 1e308, "", "|O", "<f8", "|u1", b"", bytes(8), (), {})
_RUNS = (
    {"algorithm": "pb-spr"},
    {"algorithm": "feasible", "loss": 0.3, "delay": 2, "window": 3, "agents": 6, "agents_per_process": 3},
    {"algorithm": "local-greedy", "precision": 8, "agents_per_process": 2},
)


def start_of(team: list, number: int) -> Start:
    return start_message(team, number, 1, 0, (b"",) * 6, [""] * len(team), b"fuzz")


def crew_of(team: list, number: int, algorithm: object) -> Crew:
    start = start_of(team, number)
    tokens = {peer[0]: peer[3:] for peer in start.peers}
    return make_crew(team[number], [algorithm] * len(team[number]), tokens, 1, lambda *_: "", None)


def mutate(data: bytes, other: bytes, rng: random.Random) -> bytes:
    place, kind = rng.randrange(len(data) + 1), rng.randrange(8)
    head, tail = data[:place], data[place:]
    if kind < 2:
        return head + rng.randbytes(count := rng.choice((1, 1, 2, 8))) + tail[count:]
    if kind == 2:
        return head + tail[rng.randrange(len(tail) + 1) :]
    if kind == 3:
        return head + other[rng.randrange(len(other) + 1) :]
    if kind == 4:  # a claim of a great length, now and then nested
        claim = rng.choice(_HEADERS) + rng.choice((b"\xff" * 4, b"\x3f\xff", rng.randbytes(4)))
        return head + claim * (2000 if rng.random() < 0.001 else rng.randint(1, 3)) + tail
    try:
        parts = list(decode(data))
        name = type(decode(data)).__name__
    except Malformed:
        return head
    if parts:
        shape = [rng.choice(_ODD + (1, 2, 8) * 4) for _ in range(rng.randrange(3))]
        forged = msgpack.ExtType(rng.randint(1, 2), pack((rng.choice(_ODD[9:12]), shape, rng.choice(_ODD))))
        choices = (rng.choice(_ODD), forged, rng.randrange(8), rng.randbytes(4 * rng.randrange(40)))
        parts[rng.randrange(len(parts))] = rng.choice(choices)
    return pack((WIRE, name, *parts))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--inputs", type=int, default=sys.maxsize, help="stop after so many")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    teams = []
    for given in _RUNS:
        problem = build_problem(resolve(None, given | {"horizon": 100, "sources": 5}))
        teams.append((briefings(problem, plan(problem)), algorithms_of(problem)[0]))
    cap = psutil.Process().memory_info().vms + _ALLOWANCE
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

    feedback = Answer(1, 0, np.ones(3), np.ones((2, 2), bool), True)
    small = (Hello("1", "a", "b"), Ready(1), Go(1), Ping(), Failure("x"), Stop(0, "y"), feedback)
    small += (Piece(b"", 0, 9, 0, b"part"),)
    corpus = [encode(message) for message in (*small, start_of(teams[0][0], 0))]
    rng, began, inputs, decoded = random.Random(options.seed), time.monotonic(), 0, 0
    while time.monotonic() - began < options.seconds and inputs < options.inputs:
        team, algorithm = rng.choice(teams)
        agents = [crew_of(team, number, algorithm) for number in range(len(team))]
        waves = deque(wave for agent in agents for wave in agent.begin())
        while waves:
            seat, wave = waves.popleft()
            for _ in range(min(20, options.inputs - inputs)):
                data = wave if rng.random() < 0.5 else rng.choice(corpus)
                for _ in range(rng.choice((1, 1, 2, 4))):
                    data = mutate(data, rng.choice(corpus), rng)
                inputs += 1
                try:
                    waves += agents[seat].waves.hear(data)
                    decode(data)
                    decoded += 1
                except Malformed:
                    pass
                except BaseException:
                    print(f"input {inputs}: {data[:400].hex()}")
                    raise
            waves += agents[seat].waves.hear(wave)
        assert not any(agent.waves.trading for agent in agents), "an agent is stuck"
        corpus[len(small) + 1 :] = [encode(agent.commit()) for agent in agents]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{inputs:,} inputs in {time.monotonic() - began:.0f} s, {decoded:,} well-formed, no failure")
    print(f"{peak:.0f} MiB resident at the peak")
    return 0


if __name__ == "__main__":
    sys.exit(main())
