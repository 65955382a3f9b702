"""Hosts with the kernel's own packet loss between them. It needs root, iproute2 and nftables."""

import json
import secrets
import subprocess


class LossyHosts:
    """A network namespace for each name, at 10.0.0.1 and up, and one whose bridge drops 30% of packets."""

    def __init__(self, names):
        self.names = names
        self.tag, self.made = f"pipage{secrets.token_hex(3)}", []

    def make(self):
        for name in ("switch", *self.names):
            subprocess.run(["ip", "netns", "add", f"{self.tag}{name}"], check=True, capture_output=True)
            self.made.append(f"{self.tag}{name}")
        self.run("switch", "ip link add name hub up type bridge")
        for n, name in enumerate(self.names, 1):
            self.run("switch", f"ip link add name {name} type veth peer name wire netns {self.tag}{name}")
            self.run("switch", f"ip link set dev {name} master hub up")
            self.run(name, f"ip address add 10.0.0.{n}/24 dev wire")
            self.run(name, "ip link set dev wire up")
            self.run(name, "ip link set dev lo up")
        self.run("switch", "nft add table bridge faults")
        self.run("switch", "nft add chain bridge faults links { type filter hook forward priority 0 ; }")
        self.lose(30)

    def inside(self, name):
        return ["ip", "netns", "exec", f"{self.tag}{name}"]

    def run(self, name, command):
        return subprocess.run([*self.inside(name), *command.split()], check=True, capture_output=True).stdout

    def lose(self, percent):
        self.run("switch", "nft flush chain bridge faults links")
        self.run(
            "switch", f"nft add rule bridge faults links numgen random mod 100 le {percent - 1} counter drop"
        )
        self.run("switch", "nft add rule bridge faults links counter")

    def heal(self):
        self.run("switch", "nft flush chain bridge faults links")

    def lost_share(self):
        listed = json.loads(self.run("switch", "nft --json list chain bridge faults links"))["nftables"]
        steps = [step for item in listed for step in item.get("rule", {}).get("expr", ())]
        lost, passed = (step["counter"]["packets"] for step in steps if "counter" in step)
        return lost / (lost + passed)

    def remove(self):
        for name in self.made:
            subprocess.run(["ip", "netns", "delete", name], check=True)
