"""Judging a design against other networks, on seeds that had no say in choosing it."""

from collections.abc import Sequence
from statistics import fmean

from ...report.intervals import BySeed, Estimate, difference, paired
from ...rundir.folders import Row
from .bench import Bench, Entry
from .candidates import Pair
from .scope import Scope

_SEEDS_OF_THE_CURVE = 4
_MOST_LINKS_OF_ALL = 2000


def judge_sizes(
    bench: Bench, scope: Scope, networks: dict[str, list[Pair]], seeds: Sequence[int]
) -> list[Row]:
    """A row for each network at each size. `networks` has the design and its rivals.

    Only they, and no links at all, are played on all the seeds. The random network is another on each seed.
    """
    design, few, everything = networks["design"], seeds[:_SEEDS_OF_THE_CURVE], scope.routes.pairs
    least = scope.routes.agents - 1 if scope.connect else 0
    sizes = sorted({round(least + (len(design) - least) * third / 3) for third in (1, 2)} - {0, len(design)})
    nothing = Entry("none", design, seeds, deaf=True) if scope.connect else Entry("none", [], seeds)
    groups, randoms = {("none", 0): [nothing]}, {seed: scope.random(seed) for seed in few}
    for size in (*sizes, scope.size):
        for name, links in networks.items():
            if size == scope.size or name != "unprotected":
                own = seeds if size == scope.size else few
                groups[name, size] = [Entry(f"{name}-{size}", links[:size], own)]
        groups["random", size] = [Entry(f"random-{size}", own[:size], [s]) for s, own in randoms.items()]
    if scope.size < len(everything) <= _MOST_LINKS_OF_ALL:
        groups["all", len(everything)] = [Entry("all", everything, few)]
    groups = {key: own for key, own in groups.items() if all(scope.playable(one.links) for one in own)}

    played = iter(bench.play([entry for own in groups.values() for entry in own], "Judging"))
    rewards = {key: {s: r for _ in own for s, r in next(played).items()} for key, own in groups.items()}
    rows = []
    for (name, size), own in rewards.items():
        ours = rewards.get(("design", size if size in sizes and name != "design" else scope.size), {})
        rivals = sum(other not in ("design", "none", "all") for other, at in rewards if at == size)
        links = size and max(len(entry.links) for entry in groups[name, size])
        row = (
            {"network": name, "links": links} | _means(own) | _cells("gain", paired(own, rewards["none", 0]))
        )
        rows.append(row | ({} if own is ours else _lead(ours, own, max(rivals, 1))))
    return rows


def judge_cuts(bench: Bench, entries: list[Entry]) -> list[Row]:
    """A row for the design, and one for the design without spare routes, each after its worst cut."""
    played = bench.play([one for cut in entries for one in (cut._replace(cut=()), cut)], "Judging the cuts")
    rows, ours, names = [], difference(played[0], played[1]), bench.candidates.names
    for (name, _, _, cut, _), whole, after in zip(entries, played[::2], played[1::2], strict=True):
        row = {"network": name, "cut": ", ".join(f"{names[a]}–{names[b]}" for a, b in cut)}
        row |= _means(after) | _cells("cost", paired(whole, after))
        if name != "design":
            row |= _cells("saving", paired(difference(whole, after), ours)) | _lead(played[1], after, 1)
        rows.append(row)
    return rows


def _means(rewards: BySeed) -> Row:
    return {"seeds": len(rewards), "mean_reward": fmean(rewards.values())}


def _cells(name: str, estimate: Estimate) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate.cells().values(), strict=True))


def _lead(ours: BySeed, theirs: BySeed, comparisons: int) -> Row:
    lead = paired(ours, theirs, comparisons)
    return lead.cells() | {"verdict": lead.verdict}
