"""What each link carried in a run, and how long each radio was on the air."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Any

from ...protocol.errors import RunError
from ...protocol.wire.codec import unpack
from ...protocol.wire.messages import Commit
from ...rundir.folders import RunFolder
from ...scenarios.problem import Problem
from ..channel.shared_channel import SharedChannel

_CROWDING = {
    "collision": "collided",
    "channel_busy": "never found it free",
    "replaced": "were replaced by newer ones while they waited",
    "overflow": "found their queue full",
    "expired": "came after their block had ended",
}
"""The fates of messages that show a crowded channel, with the words for each in a warning."""


class Traffic:
    def __init__(self, problem: Problem, channel: SharedChannel | None) -> None:
        self.network, self.faults, self.channel = problem.network, problem.network.faults, channel
        self.names, self.horizon = problem.world.team.names, problem.world.horizon
        self.links: list[tuple[Any, ...]] = []
        """The rows of traffic.csv, once the last block is played."""

    def take(self, commits: list[Commit]) -> None:
        """Keep the totals that come with the last block's commits."""
        names, wiring = self.names, self.network.wiring
        routes = wiring.routes if self.faults.phases == 1 else {}  # under rewiring a pair has several

        def row(sender: int, receiver: int, messages: int, delivered: int, size: int) -> tuple[Any, ...]:
            via = [wiring.relays[relay - len(names)] for relay in routes.get((sender, receiver), ())]
            return names[sender], names[receiver], int(messages), int(delivered), int(size), via

        packed = [commit.traffic for commit in commits if commit.traffic]
        try:
            totals = sorted(one for data in packed for one in unpack(data, len(data)))
            self.links = [row(*one) for one in totals]
        except (ValueError, TypeError, LookupError, OverflowError):
            raise RunError("an agent sent malformed totals of its links") from None

    def write(self, folder: RunFolder) -> None:
        folder.write_traffic(self.links, self._radios(self.horizon))

    def air(self, counts: Mapping[str, int], rounds: int) -> dict[str, Any] | None:
        """The summary's account of a shared channel after this many rounds, or None if there is none."""
        if not self.channel:
            return None
        busiest, _, _, share = max(self._radios(rounds or 1), key=lambda radio: radio[-1])
        return {
            "channel": self.faults.channel,
            "bandwidth": self.faults.bandwidth if self.faults.bandwidth < math.inf else None,
            "busiest": busiest,
            "busiest_share": share,
            "collided": counts["collision"] / (counts["addressed"] or 1),
        }

    def warnings(self, counts: Mapping[str, int]) -> Iterator[str]:
        """Warn if the agents said more than one radio channel could carry."""
        if self.channel:
            cause = max(_CROWDING, key=counts.__getitem__)
            lost = sum(counts[one] for one in _CROWDING) / (counts["addressed"] or 1)
            if lost > 0.5:
                yield (
                    "The channel is too crowded, and lost most of the messages. Send less, or raise "
                    f"--bandwidth or --round-time. (It lost {lost:.1%}, and the largest part "
                    f"{_CROWDING[cause]}.)"
                )
            return
        sent, bandwidth = defaultdict[str, float](float), self.faults.bandwidth
        for sender, *_, size, _ in self.links:
            sent[sender] += min(self._rate(size, self.horizon), bandwidth)  # the rest is still in a queue
        name, rate = max(sent.items(), key=itemgetter(1), default=("", 0))
        if rate > bandwidth:
            yield (
                "An agent sent more than --bandwidth in all, since each link has that rate to itself. If its "
                f"links are one radio, use --channel csma or aloha. (Agent {name} sent {rate:.4g} kbit/s.)"
            )

    def _radios(self, rounds: int) -> list[tuple[Any, ...]]:
        """The rows of airtime.csv."""
        if not self.channel:
            return []
        radios = zip(self.channel.names, self.channel.radios.frames, self.channel.radios.bytes, strict=True)
        return [
            (name, frames, size, min(1.0, self._rate(size, rounds) / self.faults.bandwidth))
            for name, frames, size in radios
        ]

    def _rate(self, size: int, rounds: int) -> float:
        """The rate of `size` bytes in this many rounds, in kbit/s, which are bits per ms."""
        return 8 * size / (rounds * self.faults.round_time)
