"""Run and sweep directories, read back as typed results."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ..protocol.errors import InputError
from .counterexample import read_counterexample
from .designs import DesignFolder, is_design
from .folders import ANSWERS, Row, RunFolder, SolutionFolder, SweepFolder, open_folder


@dataclass(frozen=True)
class Solution:
    """A fixed set and its mean value per round."""

    value: float | None
    sites: list[str]
    exact: bool
    """True only when the set is proven optimal."""
    bound: float | None = None
    """If the set is not proven optimal, no feasible set is worth more than this."""
    method: str | None = None
    mean_distance: float | None = None
    """From `solve` on distances: the weighted mean from the demand in reach to its nearest site."""
    reached: float | None = None
    """From `solve` on distances: the share of the demand's weight that is in reach."""
    directory: Path | None = field(default=None, compare=False)
    """Where `solve` wrote its files, if it was given `out`."""
    cost: float | None = None
    """From `solve` under a limit on costs: what the sites cost together, not counting kept ones."""


@dataclass(frozen=True)
class Run:
    """One run. Measures that an interrupted run lacks are None."""

    directory: Path | None
    status: str
    algorithm: str
    engine: str
    agents: int
    horizon: int
    seed: int
    mean_reward: float
    random_reward: float
    best: Solution
    regret: float
    gap_closed: float | None
    """0 is random play and 1 the best fixed set. None where the two earn the same."""
    probes: int
    violations: int
    infeasible_plays: int
    consensus_error: float
    messages: int
    bytes: int
    dropped: int
    recommendation: dict[str, list[str]]
    digest: str | None
    """None under the live engine, whose runs can't be repeated exactly."""
    summary: dict[str, Any] = field(repr=False)
    """All of summary.json."""
    blocks: list[Row] = field(repr=False)
    curve: list[Row] = field(repr=False)


@dataclass(frozen=True)
class Sweep:
    """Many trials. `pandas.DataFrame(sweep.trials)` makes a table of them."""

    directory: Path | None
    status: str
    """complete, interrupted, or failed if any trial did."""
    trials: list[Row] = field(repr=False)
    answer: str = ""
    """The sentences that the report opens with."""
    differences: list[Row] = field(default_factory=list, repr=False)
    """Each combination's reward against the first one's, paired by seed."""
    limits: list[Row] = field(default_factory=list, repr=False)
    """The breaking points that `find` asked for."""
    weakest: list[Row] = field(default_factory=list, repr=False)
    """The links or agents that `find` asked for, from the one whose loss costs most."""
    ranges: list[Row] = field(default_factory=list, repr=False)
    """The radio ranges that `find` tried, from the shortest. The one that earned most is `best`."""
    counterexample: list[Row] | None = field(default=None, repr=False)
    """The faults that `find="counterexample"` found, which `run` takes as `fault_file`. None if it found no
    failure, and empty if a run fails with no fault."""


@dataclass(frozen=True)
class Design:
    """A network to build, and how it did on seeds that had no say in it. An interrupted one has no links."""

    directory: Path | None
    status: str
    """complete, interrupted, or failed if a trial did."""
    answer: str
    """The sentences that the report opens with."""
    links: list[tuple[str, str]] = field(repr=False)
    """The names at the ends of each link, in the order in which the links were chosen."""
    relays: list[str]
    """The names of the relays that those use."""
    network: dict[str, list[Any]] = field(repr=False)
    """The columns of network.csv. `topology` takes it as it is."""
    sizes: list[Row] = field(repr=False)
    """What the design and its rivals earn with each number of links."""
    cuts: list[Row] = field(repr=False)
    """Under `survive`, the worst cut of the design, and that of one without spare routes."""
    trials: list[Row] = field(repr=False)


def load(directory: str | Path) -> Run | Sweep | Design | Solution:
    """Open the directory of a run, a sweep, a design or an answer of `solve`, whichever release wrote it."""
    return load_result(Path(directory), tables=True)


def load_result(path: Path, tables: bool) -> Run | Sweep | Design | Solution:
    """As `load`. Without `tables`, a run's `blocks` and `curve` are left empty, since they may be long."""
    try:
        if isinstance(folder := open_folder(path), SolutionFolder):
            return Solution(**folder.record()["best"], directory=path)
        if is_design(folder):
            return load_design(path)
        return load_sweep(path) if isinstance(folder, SweepFolder) else load_run(path, tables)
    except (OSError, KeyError, TypeError, UnicodeError) as error:
        raise InputError(f"{path} is damaged: {type(error).__name__}: {error}") from None


def load_run(path: Path, tables: bool = True) -> Run:
    folder = RunFolder(path)
    summary = folder.summary()
    parts = {
        "directory": path,
        "best": Solution(**summary["best"]) if summary["best"] else Solution(None, [], False),
        "summary": summary,
        "blocks": folder.blocks() if tables else [],
        "curve": folder.curve() if tables else [],
    }
    return Run(**{f.name: parts[f.name] if f.name in parts else summary[f.name] for f in fields(Run)})


def load_sweep(path: Path) -> Sweep:
    folder = SweepFolder(path)
    record, trials = folder.record(), folder.rows()
    unfinished = len(trials) < record["trials"] or not record.get("search", {}).get("finished", True)
    failed = any(row["status"] == "failed" for row in trials)
    status = "interrupted" if unfinished else "failed" if failed else "complete"
    tables: dict[str, Any] = {table: folder.answers(table) for table in ANSWERS}
    tables["counterexample"] = read_counterexample(folder)
    return Sweep(path, status, trials, record.get("answer", ""), **tables)


def load_design(path: Path) -> Design:
    folder = DesignFolder(path)
    record, trials, (rows, sizes, cuts) = folder.record(), folder.rows(), folder.tables()
    failed = any(row["status"] == "failed" for row in trials)
    links: dict[frozenset[str], tuple[str, str]] = {}
    for source, target in ((row["source"], row["target"]) for row in rows if row["source"] != row["target"]):
        links.setdefault(frozenset((source, target)), (source, target))
    return Design(
        directory=path,
        status="complete" if rows else "failed" if failed else "interrupted",
        answer=record.get("answer", ""),
        links=list(links.values()),
        relays=record.get("relays", []),
        network={column: [row[column] for row in rows] for column in (rows[0] if rows else ())},
        sizes=sizes,
        cuts=cuts,
        trials=trials,
    )
