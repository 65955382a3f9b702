"""What a hunt leaves in its folder: a counterexample's files, and the facts that its answer tells."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ....rundir.counterexample import fault_rows, write_counterexample
from ....rundir.folders import Row, SweepFolder
from ....scenarios.config.settings import Settings
from ....scenarios.scenario_files import to_toml
from .attempts import Survey, attempts, systematic_totals, usable
from .playing import Failure, traced
from .runner import Runner

_MOST_BLOCKS_DRAWN = 200


def write_found(folder: SweepFolder, runner: Runner, failure: Failure) -> Row:
    """Write the counterexample's files, and return the facts for its answer.

    The failure is played once more, to record its messages and to see that it repeats.
    """
    trial = runner.trials[failure.trial]
    problem, length = trial.problem, trial.schedule.block_length
    first = max(1, min([failure.round, *(fault.round for fault in failure.faults)]) - 2 * length)
    rounds = range(first, min(failure.round + 1, first + _MOST_BLOCKS_DRAWN * length))
    ((again, messages),) = runner.call([(traced, trial, failure, rounds, runner.patience)])
    rows = fault_rows(failure.faults, problem.world.team.names, problem.settings.seed, messages)
    write_counterexample(
        folder, rows, to_toml(replace(problem.settings, time_limit=Settings.time_limit)), messages
    )
    own, others = trial.combination, [one.combination for one in runner.trials]
    return {
        **{key: getattr(again or failure, key) for key in ("round", "cause", "text")},
        "repeats": bool(again),
        "seed": problem.settings.seed,
        "settings": {axis: own[axis] for axis in trial.axes if any(one[axis] != own[axis] for one in others)},
        "agents": problem.world.team.names,
        "drawn": [rounds.start, rounds[-1]],
        "parameters": {"L": length, "K": trial.schedule.steps},
    }


def what_was_tried(surveys: Sequence[Survey], firsts: Sequence[int], kinds: Sequence[str], runs: int) -> Row:
    """Facts for a hunt that found nothing in so many runs: its single faults, pairs and mixes, and kinds."""
    totals = Counter[str]()
    for survey in (surveys[n] for n in firsts):
        totals.update(systematic_totals(survey, own) if (own := usable(kinds, survey)) else {})
    return {
        "tried": Counter(one.label for one in itertools.islice(attempts(surveys, firsts, kinds), runs)),
        "of": totals,
        "kinds": [kind for kind in kinds if any(usable([kind], survey) for survey in surveys)],
    }
