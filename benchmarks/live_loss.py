"""How old a live agent's news gets when the kernel drops packets. It needs root and nftables.

    python benchmarks/live_loss.py [PERCENT]

Two hosts run eight pairs of agents over TCP and eight with datagrams. Each agent's one site is named for the
time, so what is heard shows its own age. Half of the links are listed by both sides, and half by one.
"""

import contextlib
import json
import secrets
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import pipage

HOSTS, PAIRS, SECONDS, TICK = ("north", "south"), 8, 150, 0.25


def ages(host: int, key: str) -> list[list[float]]:
    """For each of this host's agents, the age of what it has heard at each tick; infinite for nothing."""
    with contextlib.ExitStack() as opened:
        agents = []
        for pair in range(2 * PAIRS):
            scheme = "udp://" * (pair >= PAIRS)
            listed = [f"{scheme}10.0.0.{2 - host}:{7000 + pair}"] if pair % 2 or host else []
            links = {"bind": f"{scheme}0.0.0.0:{7000 + pair}", "neighbours": listed, "key": key}
            agents.append(opened.enter_context(pipage.LiveAgent(HOSTS[host], ["0"], **links)))
        seen: list[list[float]] = [[] for _ in agents]
        for _ in range(int(SECONDS / TICK)):
            for agent, own in zip(agents, seen, strict=True):
                before, now = agent.sites, time.monotonic()
                agent.add_sites([str(now)])
                agent.ask(closed=before)
                agent.remove_sites(before)
                own.append(now - float(agent.heard.get(HOSTS[1 - host], ["-inf"])[0]))
            time.sleep(TICK)
    return seen


def main(percent: str = "30") -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
    from lossy_hosts import LossyHosts

    hosts, key = LossyHosts(HOSTS), secrets.token_hex(32)
    try:
        hosts.make()
        hosts.lose(int(percent))
        commands = [
            [*hosts.inside(name), sys.executable, __file__, str(n), key] for n, name in enumerate(HOSTS)
        ]
        running = [subprocess.Popen(command, stdout=subprocess.PIPE) for command in commands]
        seen = np.array([json.loads(process.communicate()[0]) for process in running])
        print(f"{hosts.lost_share():.1%} of packets were dropped")
    finally:
        hosts.remove()
    for label, first in (("TCP, both", 1), ("TCP, one", 0), ("UDP, both", PAIRS + 1), ("UDP, one", PAIRS)):
        runs = seen[:, first : first + PAIRS - 1 : 2].reshape(PAIRS, -1)
        if unheard := PAIRS - len(runs := runs[np.isfinite(runs).any(axis=1)]):
            print(f"{label}: {unheard} of {PAIRS} agents never heard the other")
        if not len(runs):
            continue
        starts = np.isfinite(runs).argmax(axis=1)
        later = np.concatenate([run[start:] for run, start in zip(runs, starts, strict=True)])
        median, high = np.percentile(later, [50, 99], method="higher")
        print(
            f"{label}: first heard after {starts.min() * TICK:.0f} to {starts.max() * TICK:.0f} s; age "
            f"{median:.1f} s at the median and {high:.1f} s at 99%; forgotten {np.isinf(later).mean():.1%}"
        )


if __name__ == "__main__":
    print(json.dumps(ages(int(sys.argv[1]), sys.argv[2]))) if sys.argv[2:] else main(*sys.argv[1:])
