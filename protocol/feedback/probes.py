"""The paper's bandit feedback: the team's reward, and the value of a few sets that an agent names."""

from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.move import Move
from ..model.schedule import Block, Schedule
from ..model.site_lists import SiteLists
from ..model.team import Team
from .kind import AgentRequests, Feedback, ObjectiveCalls, Refusal


class Probes(Feedback):
    """Bandit feedback. A query lists the sites of one set, in rising order."""

    name = "probes"
    counts_probes = True

    def __init__(self, team: Team, schedule: Schedule) -> None:
        super().__init__(team, schedule)
        self.entry = np.min_scalar_type(team.sites)

    def ask(self, seats: range, move: Move, heard: Any, silent: Bools | None) -> AgentRequests:
        rounds, probes, sites = np.empty(0, np.int32), np.empty((0, self.team.sites)), self.team.sites
        if move.probes is not None:
            rounds, probes = np.asarray(move.probe_rounds, np.int32), move.probes
        if not isinstance(probes, SiteLists):
            probes = np.asarray(probes)
            if rounds.ndim != 1 or probes.shape != (len(rounds), sites):
                raise ValueError(
                    f"its probes need one round each and shape (probes, {sites}), not {probes.shape}"
                )
        if silent is not None:
            asked = (~silent[rounds]).nonzero()[0]
            rounds, probes = rounds[asked], probes[asked]
        sizes, entries = self._listed(probes)
        askers = np.array(seats).repeat(len(rounds) // len(seats))
        return AgentRequests(askers, rounds, sizes, entries.astype(self.entry))

    def answer_shape(self, block: Block, queries: int, slots: int, sites: int) -> tuple[int, ...]:
        return (queries,)

    def told(self, move: Move, silent: Bools, answer: Floats) -> Floats:
        if move.probes is None:
            return answer
        asked = ~silent[np.asarray(move.probe_rounds, int)]
        values = np.full((len(asked), *answer.shape[1:]), np.nan)
        values[asked] = answer
        return values

    def check(self, block: Block, queries: AgentRequests, plays: Bools, played: Bools) -> None:
        if not len(queries.seats):
            return
        counts = np.bincount(queries.seats)
        allowed, most = self.allowance(block), self.schedule.probes_per_round
        if counts[seat := int(counts.argmax())] > allowed:
            raise Refusal(
                seat, f"it asked for {counts[seat]} probes, and the feedback model allows {allowed}"
            )
        turns = np.sort(queries.seats * block.length + queries.rounds)
        if (crowded := turns[most:] == turns[: max(0, len(turns) - most)]).any():
            seat = turns[crowded.argmax()] // block.length
            raise Refusal(seat, f"it asked for more than {most} probe in one round")
        self._check_entries(queries)

    def allowance(self, block: Block) -> int:
        return block.probes

    def questions(self, queries: AgentRequests, plays: Bools) -> ObjectiveCalls:
        return ObjectiveCalls(queries.seats, queries.rounds, self._points(queries), queries.seats)

    def answers(self, questions: ObjectiveCalls, values: Floats, plays: Bools) -> tuple[Floats, Ints]:
        return values, questions.seats

    def _listed(self, probes: Any) -> tuple[Ints, np.ndarray]:
        sets = probes if isinstance(probes, SiteLists) else SiteLists.of_rows(np.asarray(probes, bool))
        return sets.sizes, sets.sites

    def _check_entries(self, queries: AgentRequests) -> None:
        sites = queries.entries
        faulty = np.zeros(len(sites) + 1, bool)
        np.less_equal(sites[1:], sites[:-1], out=faulty[1:-1])
        faulty[queries.sizes.cumsum()] = False
        queries.refuse(faulty[:-1] | (sites >= self.team.sites), "a probe is not a list of sites in order")

    def _points(self, queries: AgentRequests) -> Any:
        return SiteLists(queries.entries, queries.sizes, self.team.sites)


class TeamReward(Probes):
    """The team's reward and nothing else."""

    name = "team-reward"

    def allowance(self, block: Block) -> int:
        return 0
