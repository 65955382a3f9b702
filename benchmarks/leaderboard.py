"""Every algorithm on six problems, over a complete graph: the tables in docs/choosing.md.

Each rival first gets its best `rate` on seeds of its own, and each duel is played again on fresh seeds.
Finished trials are kept in --out, so the command goes on where it stopped. Without --data, only the built-in
problems are played.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

import click
from suite import Settings, standard

import pipage
from pipage.agents.registry import NAMES
from pipage.report.intervals import estimate, paired

RIVALS = ("osg", "anaconda", "bsg", "ma-osma")
OURS = {"osg": "local-greedy", "anaconda": "local-greedy", "bsg": "local-bandit", "ma-osma": "feasible"}
"""For each rival, Pipage's learner on the same kind of feedback."""
CHANCES = (0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 0.7, 1)
LADDERS = {
    "dsa": ("p", CHANCES, [0.7]),
    "log-linear": ("p", CHANCES, [0.5]),
    "rag": ("period", (0, 256, 32, 4, 1), [0, 1]),
}
"""For each node that has a parameter to tune: its name, its values in order, and those to climb from."""
FEEDBACK = ("all-gains", "own-gain", "gradients", "probes", "team-reward")
TUNING_SEED, FRESH_SEED = 100, 1000
Trials = list[dict[str, Any]]
Board = dict[str, dict[str, Trials]]
"""By problem, and then by algorithm."""


def problems(data: Path | None) -> dict[str, Settings]:
    real = {}
    if data:
        cascades = {"table": data / "epinions_cover.csv", "sites": data / "epinions_sites.csv"}
        real = {"epinions": cascades | {"budget": 5, "horizon": 150}}
        real |= {name: settings | {"horizon": 2000} for name, settings in standard(data).items()}
    return {
        "cameras": {"scenario": "cameras"},
        "tracking": {"scenario": "tracking"},
        **real,
        "harvesting": {"scenario": "harvesting", "horizon": 2000},
    }


def play(out: Path, settings: Settings, algorithm: str, seed: int, trials: int) -> Trials:
    folder = out / re.sub(r"[:=]", "-", f"{algorithm}-seeds-{seed}-to-{seed + trials - 1}")
    if not (
        folder.is_dir()
        and isinstance(done := pipage.load(folder), pipage.Sweep)
        and done.status == "complete"
    ):
        given = {"algorithm": algorithm, "seed": seed, "trials": trials, "method": "none", "report": False}
        network = {} if algorithm in ("random", "reward-only") else {"topology": "complete"}
        done = pipage.compare(**settings, **given, **network, out=folder, force=True)
    if done.status != "complete":
        raise click.ClickException(f"a trial in {folder} failed")
    feedback = pipage.load(folder / "trials" / "0001").summary["feedback"]
    return [row | {"feedback": feedback} for row in done.trials]


def best_power(reward: Callable[[int], float]) -> int:
    """The power of two at which `reward` is largest. Lower and higher powers have been tried too.

    It tries every fourth power from -8 to 16, and goes on outwards while the best lies at an end. Then it
    tries two powers, and one power, to each side of the best. A tie goes to the power nearest zero.
    """
    tried = set(range(-8, 17, 4))

    def best() -> int:
        return max(sorted(tried), key=lambda power: (reward(power), -abs(power)))

    while (power := best()) in (min(tried), max(tried)):
        tried |= {power - 4, power + 4}
    for step in (2, 1):
        tried |= {best() - step, best() + step}
    return best()


def climbed(ladder: Sequence[float], start: float, reward: Callable[[float], float]) -> float:
    """From `start`, go on to the better neighbour on the ladder until neither is better."""
    at = ladder.index(start)
    while (best := max(ladder[at], *ladder[max(0, at - 1) : at + 2], key=reward)) != ladder[at]:
        at = ladder.index(best)
    return best


def tuned(out: Path, settings: Settings, name: str, trials: int) -> str:
    """The algorithm with its best parameters. Pipage's own and the paper's keep their defaults."""

    @cache
    def reward(entrant: str) -> float:
        return mean(play(out, settings, entrant, TUNING_SEED, trials), "mean_reward")

    def best_rate(extra: str) -> str:
        return f"{name}:rate={2 ** best_power(lambda power: reward(f'{name}:rate={2**power}{extra}'))}{extra}"

    if name in LADDERS:
        key, ladder, starts = LADDERS[name]
        tops = (climbed(ladder, start, lambda value: reward(f"{name}:{key}={value}")) for start in starts)
        return max((f"{name}:{key}={top}" for top in tops), key=reward)
    if name not in RIVALS:
        return name
    # Anaconda may also listen to all its neighbours, where an agent has more than its default of five.
    agents = play(out, settings, "random", TUNING_SEED, 1)[0]["agents"]
    extras = ["", f":alpha={agents - 1}"] if name == "anaconda" and agents > 6 else [""]
    return max(map(best_rate, extras), key=reward)


def mean(trials: Trials, column: str) -> float:
    return fmean(row[column] for row in trials)


def rewards(trials: Trials) -> dict[int, float]:
    return {row["seed"]: row["mean_reward"] for row in trials}


def short(value: float) -> str:
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.3g}".rstrip(".")).replace("-", "−")


def table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def duel(first: dict[str, Trials], fresh: dict[str, Trials], rival: str) -> str:
    """Our lead over a rival on the fresh seeds. It names a winner only if both sets of seeds name it."""
    before, gap = (paired(rewards(seeds[OURS[rival]]), rewards(seeds[rival])) for seeds in (first, fresh))
    winner = {"better": "ours", "worse": f"**`{rival}` wins**", "undecided": "undecided"}[gap.verdict]
    if gap.verdict not in (before.verdict, "undecided"):
        winner = "unconfirmed"
    return f"{winner}: {gap.text(short)}"


def tables(board: Board, fresh: Board) -> Iterator[str]:
    """In the first table, the best of each kind of feedback is bold."""
    told = {algorithm: trials[0]["feedback"] for algorithm, trials in next(iter(board.values())).items()}
    order = sorted(told, key=lambda algorithm: FEEDBACK.index(told[algorithm]))

    def reward(results: dict[str, Trials], algorithm: str) -> str:
        own = estimate(rewards(results[algorithm]))
        best = max(estimate(rewards(results[other])).mean for other in told if told[other] == told[algorithm])
        return f"**{short(own.mean)}**" if own.mean == best else short(own.mean)

    yield table(
        ["Feedback", "Algorithm", *board],
        [
            [f"`{told[name]}`", f"`{name}`", *(reward(results, name) for results in board.values())]
            for name in order
        ],
    )
    yield table(
        ["Problem", *(f"`{OURS[rival]}` less `{rival}`" for rival in RIVALS)],
        [[problem, *(duel(board[problem], fresh[problem], rival) for rival in RIVALS)] for problem in board],
    )
    for column, unit in (("violations", 1), ("bytes", 1e6), ("messages", 1)):
        means = {name: [mean(results[name], column) / unit for results in board.values()] for name in order}
        show = (lambda x: f"{x:,.0f}") if unit == 1 else short
        yield table(
            ["Algorithm", *board], [[f"`{name}`", *map(show, row)] for name, row in means.items() if any(row)]
        )
    chosen = {
        rival: [results[rival][0]["algorithm"] for results in board.values()] for rival in (*RIVALS, *LADDERS)
    }
    yield table(
        ["Algorithm", *board],
        [
            [f"`{rival}`", *(name.partition("=")[2].replace(":", ", ") for name in row)]
            for rival, row in chosen.items()
        ],
    )


@click.command(help=__doc__)
@click.option("--data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", type=click.Path(path_type=Path), default="runs/leaderboard", show_default=True)
@click.option("--trials", default=5, show_default=True, help="Seeds for the tables, from 0.")
@click.option("--tuning-trials", default=2, show_default=True, help=f"Seeds for tuning, from {TUNING_SEED}.")
@click.option("--fresh-trials", default=10, show_default=True, help=f"Seeds for duels, from {FRESH_SEED}.")
@click.option("--horizon", type=int, help="For a quick look; by default each problem's own.")
@click.option("--jobs", type=int)
@click.argument("names", nargs=-1)
def main(
    data: Path | None,
    out: Path,
    trials: int,
    tuning_trials: int,
    fresh_trials: int,
    names: tuple[str, ...],
    **flags: int | None,
) -> None:
    known, board, fresh = problems(data), {}, {}
    if unknown := set(names) - set(known):
        raise click.UsageError(f"unknown, or in need of --data: {', '.join(sorted(unknown))}")
    for problem in names or known:
        settings = known[problem] | {key: value for key, value in flags.items() if value}
        folder = out / pipage.__version__ / f"{problem}-{flags['horizon'] or 'whole'}"
        entrants = {name: tuned(folder, settings, name, tuning_trials) for name in NAMES}
        board[problem] = {name: play(folder, settings, entry, 0, trials) for name, entry in entrants.items()}
        fresh[problem] = {
            name: play(folder, settings, entrants[name], FRESH_SEED, fresh_trials)
            for name in dict.fromkeys((*RIVALS, *OURS.values()))
        }
    click.echo("\n".join(tables(board, fresh)))


if __name__ == "__main__":
    main()
