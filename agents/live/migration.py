"""Reading live teams and agents that were saved in earlier formats. Each is upgraded one format at a time.

In a team's format 1 each slot had exponential weights for plain play too, where format 2 has a Kalman filter.
Format 2 holds one block's rewards so far, where format 3 holds every round that is drawn and not yet learnt
from.
"""

from typing import Any

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.model.schedule import Block, power
from ..algorithms.reward_only import RewardOnly
from ..learner import Seat
from ..maths.sampling import as_set, boost_level, distinct_minima, exponential_keys
from .agent_learning import AgentLearning
from .team_learning import TeamLearning, TeamRound

FORMAT = 3
"""The current version of the format of a saved team."""
AGENT_FORMAT = 2
"""The format in which a live agent is saved."""
_WORST_VALUE = -1.0
"""The value given to a site with no weight, relative to the slot's pick, in units of the rewards' scale."""
_MOST_EVIDENCE = 200
"""The old weights count for at most this many observations, so that a change can still overturn them."""


def upgraded_agent(state: dict[str, Any], learning: AgentLearning) -> dict[str, Any]:
    """Convert a saved agent to the current format. `learning` is a fresh one for the same agent.

    In format 1 the agent kept its slots' sites apart from its learners, and `local-greedy`'s arrays had no
    axis for agents. What the learners have come to save since then starts afresh.
    """
    if state["format"] == AGENT_FORMAT:
        return state
    old, fresh = state["learning"], learning.state()
    picks = {"picks": ("array", old["picks"])}
    learners = {name: _fitted(old[name] | picks, fresh[name]) for name in ("greedy", "bandit")}
    return state | {"learning": {key: old.get(key, value) for key, value in fresh.items()} | learners}


def _fitted(old: dict[str, Any], fresh: dict[str, Any]) -> dict[str, Any]:
    """An object's `fresh` state with the values that `old` has, each in the shape of the one it replaces."""
    fitted = dict(fresh)
    for key in fresh.keys() & old.keys():
        (kind, body), (_, saved) = fresh[key], old[key]
        if kind == "object":
            saved = _fitted(saved, body)
        elif kind == "array":
            saved = np.reshape(saved, body.shape)
        fitted[key] = kind, saved
    return fitted


def upgraded_team(state: dict[str, Any], learning: TeamLearning) -> dict[str, Any]:
    """Convert a saved team to the current format.

    `learning` is a fresh one for the same team, and must not be used afterwards.
    """
    if state["format"] == 1:
        state = _from_format_1(state, [learner.seat for learner in learning.learners])
    return _from_format_2(state, learning) if state["format"] == 2 else state


def _from_format_2(state: dict[str, Any], learning: TeamLearning) -> dict[str, Any]:
    """Convert format 2 to 3: replan the unfinished block with the same draws, and replay its rewards."""
    (number, start), rewards = state["block"], state["rewards"]
    learning.restore(state | {"block": number - 1, "drawn": start, "upcoming": (), "told": ()})
    for reward in rewards:
        learning.learn(learning.draw(set()), reward)
    if state["inherited"]:  # a format 1 play has no plan, so as a trial it teaches nothing
        pairs = zip(learning.indexes, state["inherited"], strict=True)
        asked = TeamRound(-1, start, tuple(index.named(own.nonzero()[0]) for index, own in pairs), trial=True)
        learning.upcoming.append(asked)
    waiting = [(None, learning.draw(set()))] if state["asked"] else []
    rounds = {"waiting": waiting, "last": None, "told": start + len(rewards)}
    return {"format": 3, "team": state["team"], "learning": learning.state()} | rounds


def _from_format_1(state: dict[str, Any], seats: list[Seat]) -> dict[str, Any]:
    """Convert format 1 to 2. The rounds of an unfinished block count as played, but are not learnt from."""
    (number, start), told = state["block"], len(state["rewards"])
    learners = list(zip(state["learners"], seats, strict=True))
    return state | {
        "format": 2,
        "block": (number + 1, start + told),
        "rewards": (),
        "inherited": [asked_play(*learner, number, start, told) for learner in learners if state["asked"]],
        "learners": [upgraded_learner(*learner, start) for learner in learners],
    }


def upgraded_learner(saved: dict[str, Any], seat: Seat, rounds: int) -> dict[str, Any]:
    """The state of a `RewardOnly` that knows what the saved learner had learnt in `rounds` rounds.

    It picks what the old one recommended. The filter is told each other site's standing against the pick,
    as a mean of observations. The boosted and the guard's weights carry over. Sums that were in the rewards'
    own unit, which one outlier could have spoilt, start afresh.
    """
    learner, settled = RewardOnly(seat), _field(saved, "settled")
    learner.picks = distinct_minima(-settled)
    learner.usage = as_set(learner.picks, seat.sites).astype(float)
    learner.boosted.hedge.weights = _field(saved, "boosted", "weights").copy()
    learner.guard.hedge.weights = _field(saved, "guard", "arms", "weights").copy()
    if evidence := min(rounds, _MOST_EVIDENCE):
        for slot, pick in enumerate(learner.picks):
            values = _WORST_VALUE * (1 - np.minimum(settled[slot] / settled[slot, pick], 1))
            learner.plain.assume(slot, values, evidence * (settled[slot] + 1 / seat.sites) / 2)
    return learner.state()


def asked_play(saved: dict[str, Any], seat: Seat, number: int, start: int, told: int) -> Bools:
    """The sites that the saved learner gave for the round after `told` rewards of the block at `start`."""
    block = Block(number, start, power(start, 1 / 3), 0)
    rate, rng = (start + block.length) ** (-1 / 3), seat.rng(block)
    thinning, boosting, level = seat.shared_rng(block).random((3, block.length))[:, told]
    chance = np.clip(_field(saved, "guard", "arms", "weights")[0, 1], rate / 2, 1 - rate / 2)
    thinned = thinning < 0.4 * rate
    weights = _field(saved, "boosted" if thinned or boosting < chance else "plain", "weights")
    noise = rng.standard_exponential((block.length, *weights.shape), np.float32)[told]
    keys = exponential_keys((1 - 0.3 * rate) * weights + 0.3 * rate / seat.sites, noise)
    kept = rng.random((block.length, seat.budget))[told] < boost_level(level, 0.05)
    return as_set(keys.argmin(axis=1)[kept] if thinned else distinct_minima(keys), seat.sites)


def _field(saved: Any, *names: str) -> Floats:
    """Read a nested attribute from format 1, which holds each one as a pair of its kind and its content."""
    for name in names:
        saved = saved[name][1]
    return saved
