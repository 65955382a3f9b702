"""Choosing a network: designs are grown from what was measured, and the one that earns most is kept."""

from statistics import fmean

import numpy as np

from .bench import Bench, Entry
from .candidates import Pair
from .growing import STYLES, grow
from .model import Model
from .scope import Scope
from .spares import feared_cuts, protect

CHOOSING_SEEDS = 100
"""A design may look at so many seeds from the first. Those that judge it come after them."""
_SEEDS_IN_A_STEP, _STEPS, _SUSPECTS = 3, 2, 5


def choose(bench: Bench, scope: Scope) -> list[Pair]:
    """Each step plays the latest networks, and grows a design in each style. The rivals compete too."""
    networks = latest = scope.rivals() or {"first": scope.cheapest}
    for step in range(_STEPS):
        entries = [Entry(name, links, _seeds(bench, step)) for name, links in latest.items()]
        bench.play(entries, f"Measuring overlaps, step {step + 1} of {_STEPS}", measure=True)
        model, clear = _model(bench), _escaping_share(bench, entries[0])
        latest = {
            f"{style}-{step + 1}": grow(scope.draft(), model, passed, clear)
            for style, passed in STYLES.items()
        }
        latest = {name: links for name, links in latest.items() if scope.playable(links)}
        networks = networks | latest
    entries = [Entry(name, links, _seeds(bench, _STEPS - 1)) for name, links in networks.items()]
    return _ranked(bench, entries, "Choosing a design")[-1].links


def choose_to_survive(bench: Bench, scope: Scope, plain: list[Pair], together: int) -> list[Pair]:
    """The design `plain`, with spare routes. The model chooses, since trials are too noisy to rank them.

    Agents that are cut apart go back to sites which they avoid while linked, so it first measures the
    overlaps of a team that hears nothing.
    """
    deaf = Entry("deaf", plain, _seeds(bench, _STEPS), deaf=True)
    bench.play([deaf], "Measuring overlaps with no messages", measure=True)
    return protect(scope, plain, _model(bench), together)


def worst_cut(bench: Bench, scope: Scope, name: str, links: list[Pair], together: int) -> list[Pair]:
    """Of the cuts that the model fears most, the one that costs most in play."""
    cuts = feared_cuts(scope.routes, links, _model(bench), together, _SUSPECTS)
    entries = [Entry(f"suspect-{name}", links, _seeds(bench, _STEPS), cut) for cut in cuts]
    return list(_ranked(bench, entries, f"Seeking the worst cut: {name}")[0].cut)


def _model(bench: Bench) -> Model:
    bench.player.progress("Weighing links", 0, 0)
    return Model(bench.problem(Entry("none", [], ()), bench.settings.seed).world.team, bench.overlaps)


def _escaping_share(bench: Bench, played: Entry) -> float:
    """The share of an agent's messages that escapes collision with each of its neighbours."""
    collided = fmean(bench.player.rows[bench.number(played, seed)]["collided"] or 0 for seed in played.seeds)
    degrees = np.bincount(np.ravel(bench.problem(played, played.seeds[0]).network.edges).astype(int))
    return max(1 - collided, 0.01) ** float(degrees.sum() / max(1, degrees @ degrees))


def _ranked(bench: Bench, entries: list[Entry], stage: str) -> list[Entry]:
    """Play the entries, and sort them from the one that earns least."""
    means = [fmean(rewards.values()) for rewards in bench.play(entries, stage)]
    return [entries[n] for n in np.argsort(means, kind="stable")]


def _seeds(bench: Bench, step: int) -> range:
    first = bench.settings.seed + step * _SEEDS_IN_A_STEP
    return range(first, first + _SEEDS_IN_A_STEP)
