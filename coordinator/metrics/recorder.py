"""What a run writes to its directory, and when."""

from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.schedule import Block, Schedule
from ...rundir.csv_files import join_sites
from ...rundir.folders import RunFolder
from ...rundir.inputs import fingerprints
from ...rundir.placement import write_map_points
from ...rundir.streams import Streams
from ...scenarios.config.settings import SPECS
from ...scenarios.problem import Problem
from ...scenarios.scenario_files import in_memory, input_files, to_toml
from ..channel.shared_channel import SharedChannel
from ..offline.serving import Serving
from .block_result import BlockResult, ScoredBlocks
from .frames import Frames
from .layout import layout
from .message_rows import message_rows
from .totals import Totals


def describe_problem(folder: RunFolder, problem: Problem, command: str) -> None:
    """Write what `resume` and the report need to know."""
    settings, world = problem.settings, problem.world
    setup = {
        "command": command,
        "inputs": fingerprints(input_files(settings)),
        "in_memory": [name for name in SPECS if in_memory(name, getattr(settings, name))],
        **layout(world),
        "edges": problem.network.edges,
    }
    if (wiring := problem.network.wiring).arcs:
        arcs = [(*ends, round(quality.loss, 6)) for ends, quality in wiring.arcs.items()]
        setup["network"] = {"relays": wiring.relays, "arcs": arcs}
    if settings.fault_file is not None:
        setup["crashes"] = problem.network.faults.crashes
    folder.begin(setup, to_toml(settings))


class Recorder:
    def __init__(
        self, folder: RunFolder, problem: Problem, schedule: Schedule, frames: Frames | None
    ) -> None:
        self.folder, self.ground_set, self.trace = folder, problem.world.ground_set, problem.settings.trace
        self.streams = Streams(folder, self.trace, bool(frames), problem.world.metric_names)
        self.schedule, self.frames = schedule, frames
        self.escaped_ids = np.array([join_sites([site]) for site in self.ground_set.ids], object)
        self.kept, self.serving = self.ground_set.named([]), Serving.of(problem.world)
        self.escaped_kept = [join_sites([site]) for site in self.kept]

    def prepare(self, block: Block) -> None:
        if self.frames:
            self.frames.prepare(block)

    def needs_now(self, block: Block) -> bool:
        """Whether this block must be appended before the next is played, since a frame shows its world."""
        return bool(self.frames and self.frames.within(block))

    def append(self, rows: list[list[Any]], scored: ScoredBlocks, channel: SharedChannel | None) -> None:
        """Write some blocks' `rows`, their trace and their frames. Only the last block may have frames."""
        results = scored.results
        rewards = scored.scores.rewards.reshape(len(results), -1)
        if self.frames:
            frames = [one.row() for one in self.frames.of(results[-1], rewards[-1], channel)]
            if frames:
                self.streams.append(self.folder.frames_file, frames)
        if self.trace:
            for result, own in zip(results, rewards, strict=True):
                self._trace(result, own)
        self.streams.append(self.folder.blocks_file, rows)

    def fill_best(self, rewards: list[float]) -> None:
        self.streams.close()
        self.folder.fill_best(rewards)

    def sum_up(self, summary: dict[str, Any], totals: Totals) -> None:
        """Write the summary, the curve and how often each site was played, replacing any earlier ones."""
        shares = (totals.played / max(1, summary["rounds"])).tolist()
        by_site = dict(zip(self.ground_set.ids, shares, strict=True)) | dict.fromkeys(self.kept, 1.0)
        if self.serving and summary["status"] == "complete":
            chosen = [site for sites in summary["recommendation"].values() for site in sites]
            write_map_points(self.folder, self.serving.sample(chosen))
        self.folder.write_totals(summary, totals.curve_rows(), by_site)

    def _joined(self, sites: Bools | Ints) -> str:
        return "|".join([*self.escaped_ids[sites], *self.escaped_kept])

    def _trace(self, result: BlockResult, rewards: Floats) -> None:
        """Write a block's rounds, probes and messages, for --trace."""
        first, names = result.block.start + 1, self.ground_set.team.names
        plays = enumerate(zip(rewards.tolist(), result.plays, strict=True), first)
        self.streams.append(self.folder.rounds_file, ((t, r, self._joined(s)) for t, (r, s) in plays))
        rounds, seats = result.probes.rounds, result.probes.seats
        probes = (
            (
                first + int(rounds[n]),
                names[seats[n]],
                float(result.values[n]),
                self._joined(result.probes.points[n : n + 1].sites),
            )
            for n in np.argsort(rounds, kind="stable")
        )
        self.streams.append(self.folder.probes_file, probes)
        self.streams.append(self.folder.messages_file, message_rows(result, self.schedule, names))
