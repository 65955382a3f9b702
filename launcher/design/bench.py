"""Playing networks as the trials of a sweep."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from ...protocol import plugins
from ...protocol.errors import RunError
from ...report.intervals import BySeed
from ...rundir.designs import read_overlaps
from ...scenarios.config.network_names import fault_spec
from ...scenarios.config.settings import Settings
from ...scenarios.problem import Problem, build_problem
from ...scenarios.worlds.scenario import Inputs
from ..planning import plan
from ..sweeps.player import Player
from ..sweeps.trials import PlannedTrial, play_trial
from .candidates import Candidates, Pair
from .overlaps import Overlaps, play_and_measure


class Entry(NamedTuple):
    """One network, to be played on some seeds, with some of its links cut."""

    name: str
    """What the table of trials calls the network."""
    links: list[Pair]
    seeds: Sequence[int]
    cut: Sequence[Pair] = ()
    deaf: bool = False
    """Whether every message is lost."""


class Bench:
    """Plays networks, and remembers their rewards.

    Trials are numbered as they are asked for, so a search that starts again finds its finished ones.
    """

    def __init__(self, settings: Settings, candidates: Candidates, inputs: Inputs, player: Player) -> None:
        """`settings` are those of a run on any of the networks."""
        self.settings, self.candidates, self.inputs, self.player = settings, candidates, inputs, player
        self.numbers: dict[Any, int] = {}
        self.tables: dict[tuple[Pair, ...], dict[str, list[Any]]] = {}
        """Each network's table. One object must serve all its trials, since `inputs` caches by identity."""
        self.overlaps: list[Overlaps] = []

    def problem(self, entry: Entry, seed: int) -> Problem:
        table = self.tables.setdefault(tuple(entry.links), self.candidates.table(entry.links))
        settings = replace(self.settings, topology=table, seed=seed, method="none")
        problem = build_problem(replace(settings, loss=1.0) if entry.deaf else settings, self.inputs)
        if not entry.cut:
            return problem
        faults = [one for one in (settings.fault, *self._cuts(problem, entry.cut)) if one != "none"]
        return build_problem(replace(settings, fault="+".join(faults) or "none"), self.inputs)

    def number(self, entry: Entry, seed: int) -> int:
        """The number of the trial that plays this entry on this seed."""
        key = tuple(entry.links), tuple(entry.cut), entry.deaf, seed
        return self.numbers.setdefault(key, len(self.numbers) + 1)

    def play(self, entries: Sequence[Entry], stage: str, measure: bool = False) -> list[BySeed]:
        """Each entry's reward by seed. With `measure`, the new trials add to `overlaps`."""
        known, trials = len(self.numbers), dict[int, PlannedTrial]()
        for entry in entries:
            for seed in entry.seeds:
                if (number := self.number(entry, seed)) > known and number not in trials:
                    trials[number] = self._trial(number, entry, seed)
        folder, rows = self.player.folder, self.player.rows
        self.player.play(list(trials.values()), stage, play_and_measure if measure else play_trial)
        for row in map(rows.__getitem__, trials):
            if row["status"] != "complete":
                raise RunError(f"trial {row['trial']}, on the network {row['topology']}: {row['error']}")
        self.overlaps += [Overlaps(*read_overlaps(folder.trial(number))) for number in trials if measure]
        return [{s: rows[self.number(entry, s)]["mean_reward"] for s in entry.seeds} for entry in entries]

    def _trial(self, number: int, entry: Entry, seed: int) -> PlannedTrial:
        settings, problem = self.settings, self.problem(entry, seed)
        if number in self.player.rows:  # another machine's rounding may have led to another network
            if self.player.folder.trial(number).record()["edges"] != list(map(list, problem.network.edges)):
                del self.player.rows[number]
        problem = replace(problem, warnings=())  # the user has been told of their own input
        labels = {"algorithm": plugins.short_name(settings.algorithm), "topology": entry.name}
        sources = plugins.sources(settings.algorithms) if settings.scheduler else {}
        return PlannedTrial(number, problem, plan(problem, not settings.scheduler), labels, sources)

    def _cuts(self, problem: Problem, links: Sequence[Pair]) -> list[str]:
        """A fault for each pair of agents whose messages take one of these links."""
        routes, agents = problem.network.wiring.routes, problem.world.team.names
        names = [*agents, *problem.network.wiring.relays]
        cut = [{self.candidates.names[end] for end in link} for link in links]

        def crosses(a: int, b: int) -> bool:
            return any({names[i], names[j]} in cut for i, j in pairwise((a, *routes.get((a, b), ()), b)))

        hit = [(a, b) for a, b in problem.network.edges if crosses(a, b) or crosses(b, a)]
        return [fault_spec("cut", a=agents[a], b=agents[b]) for a, b in hit]
