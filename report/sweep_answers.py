"""A sweep's answer in a few sentences, for the top of its page and for the terminal."""

from collections.abc import Sequence

from ..protocol.words import counted
from ..rundir.folders import Row
from .differences import REWARD, against_first, any_difference, rank
from .intervals import Estimate, paired, settling
from .search_answers import limit_sentence, range_sentences, weakest_sentence
from .selection import Findings, Trials
from .wording import labels_of, listed, number, rough, share, shortened, size

DESIGN = ("algorithm", "topology", "precision", "channel")
"""The axes that an engineer chooses. The others are conditions that a design meets."""
_TOLD = {
    "gradients": (2, "the objective's gradient"),
    "all-gains": (2, "what each of an agent's sites would add"),
    "own-gain": (1, "what an agent's own play added"),
    "probes": (1, "the team's reward and the value of a few probes"),
    "team-reward": (0, "only the team's reward"),
}
"""For each kind of feedback, a rank and what it tells. Two of equal rank tell different things."""


def sweep_answer(found: Findings) -> str:
    trials = found.trials
    if not trials:
        return "No trial is complete."
    varied = trials.varied()
    choices = [axis for axis in varied if axis in DESIGN][: 1 if found.kind == "compare" else None]
    conditions = [axis for axis in varied if axis not in choices]
    searches = [*limit_sentence(found.limits, varied, _name), *weakest_sentence(found, varied, _name)]
    if found.ranges:  # the scenario's own range is beside the point
        sentences, searches = [], [*range_sentences(found.ranges, varied, _name), *searches]
    elif not varied:
        sentences = [_alone(found)]
    elif not choices:
        sentences = [_conditions(trials, conditions)]
    else:
        sentences = _choice(found, choices)
        if conditions and found.kind == "stress" and not searches:
            sentences = [*sentences[:2], _conditions(trials, conditions)]
    sentences = [*sentences[: max(1, 3 - len(searches))], *searches]
    return " ".join(f"The{text[3:]}." if text.startswith("the ") else f"{text}." for text in sentences)


def feedback_remark(trials: Trials) -> list[str]:
    """Who was told more, where the algorithms have different kinds of feedback."""
    users: dict[str, list[str]] = {}
    for name, group in trials.split("algorithm").items():
        # Release 0.1.0 recorded none, and a user may have cleared the trials' folders away.
        if group[0].folder.summary_file.exists() and (kind := group[0].summary.get("feedback")):
            users.setdefault(kind, []).append(shortened(name, 50))
    if len(users) < 2:
        return []
    told = sorted(((*_TOLD.get(kind, (0, kind)), names) for kind, names in users.items()), reverse=True)
    most = [name for level, _, names in told if level == told[0][0] for name in names]
    opening = f"{listed(most)} {_was(most)} told more than the rest"
    if told[0][0] == told[-1][0]:
        opening = "each was told something that another was not"
    details = "; ".join(f"{listed(names)} {_was(names)} told {what}" for _, what, names in told)
    return [f"The feedback differs, and {opening}: {details}."]


def _was(names: list[str]) -> str:
    return "was" if len(names) == 1 else "were"


def _name(row: Row, axes: Sequence[str]) -> str:
    """A combination, as the subject of a sentence."""
    if list(axes) == ["topology"] and not row["topology"].startswith("graph"):
        return f"the {shortened(row['topology'], 50)} graph"
    label = shortened(labels_of(row, axes), 70)
    return label if list(axes) == ["algorithm"] else f"“{label}”"


def _options(trials: Trials, axes: Sequence[str]) -> dict[str, Trials]:
    """The trials of each combination of `axes`, under a name that can be the subject of a sentence."""
    options: dict[str, Trials] = {}
    for group in trials.balanced(*axes).grouped(axes).values():
        name = _name(group[0].row, axes)
        options[f"“{labels_of(group[0].row, axes)}”" if name in options else name] = group
    return options


def _interval(gap: Estimate) -> str:
    return f"95% interval {rough(gap.low)} to {rough(gap.high)}"


def _floor(found: Findings, group: Trials) -> tuple[dict[int, float], bool]:
    """The reward by seed with every message lost, and False. If unknown, random play's, and True."""
    same = {axis: group[0].row[axis] for axis in DESIGN}
    silent = Trials(found.trials + found.searched).where(**same, loss=1)
    if silent and group.values("loss") != [1]:
        return silent.by_seed(REWARD), False
    return group.by_seed("random_reward"), True


def _alone(found: Findings) -> str:
    """The sentence for a sweep that varies nothing."""
    trials, (floor, random) = found.trials, _floor(found, found.trials)
    against = number(sum(floor.values()) / len(floor))
    earns = f"{shortened(trials[0].row['algorithm'], 50)} earns {number(trials.mean(REWARD))} a round"
    if random:
        return f"{earns}, and random play {against}"
    return f"{earns} on this network, and {against} with every message lost"


def _choice(found: Findings, axes: list[str]) -> list[str]:
    """Sentences on which combination of `axes` earns the most, and in a stress test on what it sends."""
    options = _options(found.trials, axes)
    (leader, *rivals), beaten = rank(options, any_difference(found.trials))
    best = options[leader]
    if rivals:
        contenders = {name: group for name, group in options.items() if name not in beaten}
        names = listed(list(contenders)) if len(contenders) <= 4 else f"{len(contenders)} combinations"
        remedy = _remedy(found.trials, list(contenders.values()))
        subject = "The top place" if beaten else "On reward it"
        sentences = [f"{subject} is undecided between {names}: {remedy}"]
        if beaten:
            sentences.append(f"{listed(beaten, 4)} {'earns' if len(beaten) == 1 else 'earn'} less")
        return sentences + (_thriftiest(contenders) if found.kind == "stress" else [])

    margin = paired(best.by_seed(REWARD), options[beaten[0]].by_seed(REWARD), len(options) - 1)
    winner = (
        f"{leader} earns the most, {number(best.mean(REWARD))} a round: "
        f"{rough(margin.mean)} more than {beaten[0]} ({_interval(margin)})"
    )
    cheaper = [name for name in beaten if options[name].mean("bytes") < best.mean("bytes")]
    if found.kind == "compare" or not best.mean("bytes"):
        return [winner]
    if not cheaper:
        return [f"{winner}, and none sends less"]
    trade = _trade(found, cheaper[0], options[cheaper[0]], leader, best)
    return [trade] if found.limits or found.weakest else [winner, trade]


def _remedy(trials: Trials, groups: list[Trials]) -> str:
    """What would settle the widest gap from the first of these."""
    first, *others = groups
    farthest = max(others, key=lambda group: abs(group.mean(REWARD) - first.mean(REWARD)))
    what = "the widest gap" if len(others) > 1 else "it"
    return settling(farthest.by_seed(REWARD), first.by_seed(REWARD), len(trials.combinations()) - 1, what)


def _trade(found: Findings, name: str, group: Trials, leader: str, best: Trials) -> str:
    """A sentence on what `group` gives up against the `best`, for the bytes that it saves."""
    floor, random = _floor(found, best)
    over = " to random play" if random else ""
    adds, keeps = (paired(one.by_seed(REWARD), floor) for one in (best, group))
    traffic = f"with {_share(group.mean('bytes') / best.mean('bytes'))} of the bytes"
    if adds.verdict == "better" and keeps.mean > 0:
        return f"{name} keeps {_share(keeps.mean / adds.mean)} of what {leader} adds{over}, {traffic}"
    return f"{name} earns {rough(adds.mean - keeps.mean)} a round less than {leader}, {traffic}"


def _share(part: float) -> str:
    return f"{part:.0%}" if 0.01 <= part <= 0.99 else share(part)


def _thriftiest(options: dict[str, Trials]) -> list[str]:
    """A sentence on the options that send the least and the most, unless they send alike."""
    order = sorted(options, key=lambda name: options[name].mean("bytes"))
    least, most = (size(options[name].mean("bytes"), " ") for name in (order[0], order[-1]))
    if least == most:
        return []
    return [f"{order[0]} sends {least}, where {order[-1]} sends {most}"]


def _conditions(trials: Trials, axes: list[str]) -> str:
    """A sentence on which combination of `axes` changes the reward most from that of the first."""
    options = _options(trials, axes)
    (first, *others), (_, *gaps) = options, against_first(list(options.values()))
    decided = any_difference(trials)
    sure = {n: gap for n, gap in zip(others, gaps, strict=True) if decided and gap.verdict != "undecided"}
    if not sure:
        names = listed(others, joint="or") if len(others) <= 3 else f"any of {len(others)} other conditions"
        remedy = _remedy(trials, list(options.values()))
        return f"It is undecided whether {names} differs in reward from {first}: {remedy}"
    name = max(sure, key=lambda name: abs(sure[name].mean))
    gap = sure.pop(name)
    cost = gap if gap.mean > 0 else Estimate(-gap.mean, -gap.high, -gap.low)
    verb = "gains" if gap.mean > 0 else "costs"
    text = f"Against {first}, {name} {verb} {rough(cost.mean)} a round ({_interval(cost)})"
    if sure:
        text += f", and {counted(len(sure), 'other')} made a difference too"
    if undecided := [other for other in others if other != name and other not in sure]:
        text += f"; {listed(undecided, 4)} can't be told from it"
    return text
