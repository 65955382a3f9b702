"""What every kind of feedback in the registry must do. Its answers are checked against the objective."""

import numpy as np
import pytest
from oracles import facility, multilinear_gradient

import pipage
from pipage.protocol.feedback.registry import FEEDBACK

SITES, EVENTS = np.array([0.1, 0.8, 0.5, 0.3, 0.9, 0.6]), np.array([0.0, 0.95])
"""Places on a line. Both events come in every round."""
f = facility(1 - np.abs(EVENTS[:, None] - SITES))
PLAYS = np.array([[1, 0, 1], [0, 1, 1]], bool)
"""Of each of the two agents, in every round."""
PROBE, POINT = np.array([1, 1, 1, 0, 0, 1], bool), np.linspace(0.1, 0.9, 6)

TWO_AGENTS = {
    "events": {"x": EVENTS, "y": 0 * EVENTS},
    "sites": {"site": list("abcdef"), "agent": list("111222"), "x": SITES, "y": 0 * SITES},
} | {"radius": 1, "batch": 2, "budget": 2, "horizon": 4, "engine": "inline"}


def gains(held, heard=PLAYS[1]):
    """Of the first agent's sites, over all that is played but the one that its slot holds."""
    others = np.concatenate([PLAYS[0] & (np.arange(3) != held), heard])
    return [f(others | (np.arange(6) == site)) - f(others) for site in range(3)]


# For each kind: the schedule, what the learner asks in round 1, and the right answer for the first agent.
KINDS = {
    "team-reward": ({}, None, np.empty(0)),
    "probes": ({"probes": 1}, PROBE, np.array([f(PROBE)])),
    "gradients": ({"probes": 1, "gradients": True}, POINT, multilinear_gradient(f, POINT)[None, :3]),
    "own-gain": (None, None, np.array([[gains(0)[0], gains(2)[2]]] * 2)),
    "all-gains": (None, None, np.array([[gains(0), gains(2)]] * 2)),
}


def told(kind, query=None, **given):
    """The run, and the first agent's rewards and values for the first block, of two rounds."""
    fields, usual, _ = KINDS[kind]
    query, log = usual if query is None else query, []

    class Asker(pipage.Learner):
        @classmethod
        def plan(cls, team, horizon):
            if fields is None:
                return pipage.Schedule.local(horizon, kind, block_length=2)
            return pipage.Schedule(horizon, 2, **fields)

        def act(self, block, views):
            plays = np.tile(PLAYS[self.seat.agent], (2, 1))
            return pipage.Move(plays) if query is None else pipage.Move(plays, [1], [query])

        def listen(self, block, heard):
            return heard if query is None else {1: np.array([query] * 2)}

        def learn(self, block, move, rewards, values):
            log.append((rewards, values))

    return pipage.run(algorithm=Asker, **TWO_AGENTS | given), *log[0]


@pytest.mark.parametrize("kind", FEEDBACK)
def test_an_agent_is_told_what_the_kind_promises_and_no_more(kind):
    run, rewards, values = told(kind)
    assert run.summary["feedback"] == kind
    assert rewards == pytest.approx([f(PLAYS.ravel())] * 2 * FEEDBACK[kind].tells_reward)
    assert values == pytest.approx(KINDS[kind][2])
    assert (run.probes, run.violations) == (
        (4, 4) if FEEDBACK[kind].counts_probes and len(values) else (0, 0)
    )


@pytest.mark.parametrize("kind", FEEDBACK)
def test_a_silenced_agent_learns_nothing_of_its_own(kind):
    _, _, values = told(kind, fault="silence:from=0:to=1")
    assert values.shape == KINDS[kind][2].shape and np.isnan(values).all()


@pytest.mark.parametrize("kind", FEEDBACK)
def test_a_query_of_another_form_ends_the_run(kind):
    with pytest.raises(pipage.RunError, match="agent 1"):
        told(kind, query=np.full(5, 3))


def test_gains_are_over_what_was_heard_and_not_over_what_was_played():
    alone = np.zeros(3, bool)
    assert told("all-gains", loss=1)[2][0] == pytest.approx(np.array([gains(0, alone), gains(2, alone)]))
    assert gains(2, alone) != gains(2)


@pytest.mark.parametrize(
    ("site", "complaint"), [(3, "has not been played"), (6, "has not been played"), (0, "own site")]
)
def test_an_agent_cannot_make_up_what_it_heard(site, complaint):
    with pytest.raises(pipage.RunError, match=f"agent 1 was refused in block 1: .*{complaint}"):
        told("own-gain", query=[site])


def in_contexts(kind, contexts, **given):
    """What the first agent is told, if it names these contexts and the second names none."""
    log = []

    class Asker(pipage.Learner):
        @classmethod
        def plan(cls, team, horizon):
            return pipage.Schedule.local(horizon, kind, contexts=3)

        def act(self, block, views):
            return pipage.Move(PLAYS[self.seat.agent, None])

        def listen(self, block, heard):
            return [] if self.seat.agent else contexts

        def learn(self, block, move, rewards, values):
            log.append(values)

    run = pipage.run(algorithm=Asker, **TWO_AGENTS | given)
    assert run.summary["feedback"] == kind and log[1].shape == (1, 0, 3)
    return log[0]


def test_gains_in_contexts_are_over_the_sets_that_the_learner_names():
    contexts = [[], {4, 0}, np.array([5, -1, 5])]
    sets = [np.isin(np.arange(6), list(context)) for context in contexts]
    right = np.array(
        [[[f(chosen | (np.arange(6) == site)) - f(chosen) for site in range(3)] for chosen in sets]]
    )
    assert in_contexts("all-gains", contexts) == pytest.approx(right)
    assert in_contexts("own-gain", contexts) == pytest.approx(np.where(PLAYS[0], right, np.nan), nan_ok=True)
    assert np.isnan(in_contexts("all-gains", contexts, fault="silence:from=0:to=1")).all()


@pytest.mark.parametrize(
    ("contexts", "complaint"),
    [
        ([[3]], "has not been played"),
        ([[1]], "has not been played"),
        ([[]] * 4, "named 4 contexts"),
        ({}, "a list"),
    ],
)
def test_contexts_are_held_to_the_schedule_and_to_what_was_played(contexts, complaint):
    with pytest.raises(pipage.RunError, match=f"agent 1 .*{complaint}"):
        in_contexts("own-gain", contexts)
