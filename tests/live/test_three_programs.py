"""The shipped example as three real processes, on loopback and behind the kernel's packet filter."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest
from conftest import ROOT, Cli
from lossy_hosts import LossyHosts

NAMES = ("north", "south", "east")
ALL, BEST_TWO = ["gate", "shed", "yard"], ["gate", "yard"]


class Cameras:
    def __init__(self, folder):
        self.folder, self.running = folder, {}

    def start(self, name, *flags, prefix=()):
        command = [
            *prefix,
            sys.executable,
            ROOT / "examples/live/camera.py",
            name,
            "--round-time=0.02",
            *flags,
        ]
        with (self.folder / name).open("w") as output:
            self.running[name] = subprocess.Popen(command, stdout=output, stderr=output, cwd=self.folder)

    def kill(self, name):
        self.running[name].kill()
        self.running.pop(name).wait()

    def states(self):
        """What each last printed: its target, and how many others it hears."""
        said = {name: (self.folder / name).read_text() for name in self.running}
        assert all(process.poll() is None for process in self.running.values()), said
        found = {name: re.findall(r"watches the (\w+) and hears (.*)\n", text) for name, text in said.items()}
        return {n: (f[-1][0], sum(other in f[-1][1] for other in NAMES)) for n, f in found.items() if f}

    def settle(self, targets, hearing=None, seconds=0.5):
        """Wait until they watch these targets, and hear whom they should, for a while on end."""
        wanted = [(target, len(targets) - 1 if hearing is None else hearing) for target in targets]
        since = [time.monotonic()]

        def steady():
            if sorted(self.states().values()) != wanted:
                since[0] = time.monotonic()
            return time.monotonic() - since[0] > seconds

        Cli.until(steady, 100)


@pytest.fixture
def cameras(tmp_path):
    team = Cameras(tmp_path)
    yield team
    for name in list(team.running):
        team.kill(name)


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [one.getsockname()[1] for one in sockets]
    for one in sockets:
        one.close()
    return ports


@pytest.mark.parametrize(
    ("scheme", "feedback"),
    [("udp://", ()), pytest.param("", ("--own-gain",), marks=pytest.mark.slow)],
    ids=str,
)
def test_they_settle_and_one_takes_over_from_a_killed_one(cameras, scheme, feedback):
    places = [f"{scheme}127.0.0.1:{port}" for port in free_ports(3)]
    flags = {
        name: (f"--bind={places[n]}", f"--neighbours={places[n - 1]}", "--forget-after=1", *feedback)
        for n, name in enumerate(NAMES)
    }
    for name in NAMES:
        cameras.start(name, *flags[name])
    cameras.settle(ALL)
    best = Cli.until(lambda: [name for name, (target, _) in cameras.states().items() if target == "gate"])[0]
    cameras.kill(best)
    cameras.settle(BEST_TWO)
    cameras.start(best, *flags[best])
    cameras.settle(ALL)
    for name, process in cameras.running.items():
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0
        assert "Traceback" not in (cameras.folder / name).read_text()


@pytest.fixture
def hosts():
    if not (shutil.which("ip") and shutil.which("nft") and os.geteuid() == 0):
        pytest.skip("real packet loss needs root, iproute2 and nftables")
    made = LossyHosts(NAMES)
    try:
        try:
            made.make()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"this kernel can't drop packets between namespaces: {error.stderr.decode()}")
        yield made
    finally:
        made.remove()


@pytest.mark.slow
def test_they_settle_under_packet_loss_and_after_a_partition(hosts, cameras):
    for n, name in enumerate(NAMES, 1):
        others = [f"10.0.0.{other}:7001" for other in (1, 2, 3) if other != n]
        flags = ("--bind=0.0.0.0:7001", "--key=team.key", "--forget-after=4", "--neighbours", *others)
        cameras.start(name, *flags, prefix=hosts.inside(name))
    cameras.settle(ALL, seconds=5)
    assert 0.2 < hosts.lost_share() < 0.4
    hosts.lose(100)
    cameras.settle(["gate"] * 3, hearing=0)
    hosts.heal()
    cameras.settle(ALL)
