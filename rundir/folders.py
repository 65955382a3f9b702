"""The kinds of result directory: where each file lies, and how it is read and written."""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from ..protocol.axes import AXES
from ..protocol.errors import InputError
from ..protocol.logs import warn
from ..protocol.storage import write_atomically
from ..protocol.version import FORMAT
from .csv_files import as_csv, join_sites, read_table, split_sites, stream_table, write_dicts, write_table
from .ownership import REPRODUCTION, RUN, SOLUTION, SWEEP, agent_log, is_free, is_ours

Row = dict[str, Any]

SPAN_MEASURES = ("rounds", "reward", "best_reward", "random_reward", "probes", "violations")
BLOCK_COLUMNS = (
    *("block", "first_round", *SPAN_MEASURES),
    *("infeasible_plays", "consensus_error", "messages", "bytes", "dropped"),
)
TRIAL_MEASURES = (
    *("mean_reward", "random_reward", "regret", "approximate_regret", "gap_closed", "probes", "violations"),
    *("infeasible_plays", "consensus_error", "messages", "bytes", "dropped", "delivered", "breaches"),
)
_TRIAL_RESULTS = ("edges", "diameter", "best_value", "best_exact", *TRIAL_MEASURES, "air_time", "collided")
TRIAL_COLUMNS = ("trial", *AXES, "seed", "status", *_TRIAL_RESULTS, "digest", "error")
MESSAGE_COLUMNS = (
    *("round", "step", "sender", "receiver", "bytes", "fate"),
    *("arrival", "body", "arrival_step", "place"),
)
TRAFFIC_COLUMNS = ("sender", "receiver", "messages", "delivered", "bytes", "via")
AIRTIME_COLUMNS = ("radio", "frames", "bytes", "share")
METRIC = "metric_"
"""The prefix of the column of each of a world's metrics."""
_LATEX_OPENING = "% Written by Pipage, which may replace it. Edit a copy under another name."
_NEWER_COLUMNS = {"latency": 0.0, "bandwidth": None, "precision": 64, "delivered": None, "breaches": 0}
_NEWER_COLUMNS |= {"channel": "links", "jitter": 0.0, "duplicate": 0.0, "air_time": None, "collided": None}
"""The columns that older sweeps lack, with the values that they ran under."""
_SET_COLUMNS = ("parts", "kind", "alone", "stand_in", "sets")
"""The columns of weakest.csv that are blank unless several links or agents are lost together."""
ANSWERS = {
    "differences": (*AXES, "difference", "low", "high", "verdict"),
    "limits": (*AXES, "setting", "limit", "low", "high", "worth", "reason"),
    "weakest": (*AXES, "a", "b", "difference", "low", "high", "seeds", *_SET_COLUMNS),
    "ranges": (*AXES, "range", "best", "mean_reward", "difference", "low", "high", "fresh"),
}
"""The tables that a sweep draws from its trials, with their columns."""


class Varied(NamedTuple):
    """What a sweep's tables have beyond the columns of `AXES`, and what its figures call things."""

    settings: Sequence[str] = ()
    """The settings outside `AXES` that the sweep varies."""
    parameters: Sequence[str] = ()
    """Columns such as `algorithm.p`, which repeat a part of the column `algorithm` by itself."""
    families: Mapping[str, Mapping[str, str]] = {}
    """For each setting with such columns, the name of each of its values without those parameters."""
    titles: Mapping[str, str] = {}
    """The user's labels for columns."""
    labelled: Sequence[str] = ()
    """The user's labels for values."""

    @property
    def axes(self) -> tuple[str, ...]:
        """The columns that tell combinations apart."""
        return (*AXES, *self.settings)

    def among(self, columns: Sequence[str]) -> tuple[str, ...]:
        """A table's columns, with the varied settings and parameters put in after those of `AXES`."""
        end = columns.index(AXES[-1]) + 1
        return (*columns[:end], *self.settings, *self.parameters, *columns[end:])


class Folder:
    mark: ClassVar[str]
    """The name of the folder's record: the file that is written first, and says what work this is."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.record_file = path / self.mark
        self.scenario_file = path / "scenario.toml"
        self.report_file = path / "report.html"
        self.figures = path / "figures"

    @property
    def begun(self) -> bool:
        """Whether it holds all that `resume` needs."""
        return self.record_file.is_file() and self.scenario_file.is_file()

    def record(self) -> Row:
        return _read_json(self.record_file)

    def write_record(self, record: Row) -> None:
        _write_json(self.record_file, {"format": FORMAT} | record)

    def begin(self, record: Row, scenario: str) -> None:
        self.write_record(record)
        write_atomically(self.scenario_file, scenario.encode())


class RunFolder(Folder):
    mark = RUN

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.summary_file, self.checkpoint_file = path / "summary.json", path / "checkpoint.bin"
        self.blocks_file, self.curve_file = path / "blocks.csv", path / "curve.csv"
        self.rounds_file, self.probes_file = path / "rounds.csv", path / "probes.csv"
        self.played_file, self.frames_file = path / "played.csv", path / "frames.csv"
        self.messages_file = path / "messages.csv"
        self.traffic_file, self.airtime_file = path / "traffic.csv", path / "airtime.csv"
        self.coordinator_log = path / "logs" / "coordinator.log"

    @property
    def complete(self) -> bool:
        return self.summary_file.exists() and self.summary().get("status") == "complete"

    def agent_log(self, seat: int, name: str) -> Path:
        return self.coordinator_log.with_name(agent_log(seat, name))

    def summary(self) -> Row:
        return _read_json(self.summary_file)

    def blocks(self) -> list[Row]:
        return read_table(self.blocks_file)

    def curve(self) -> list[Row]:
        return read_table(self.curve_file)

    def shares(self) -> list[float]:
        """For each site, the share of rounds in which it was played."""
        return [row["share"] for row in read_table(self.played_file)]

    def traffic(self) -> list[Row]:
        """A row for each direction between two agents, if the run is complete. `via` lists its relays."""
        rows = read_table(self.traffic_file) if is_ours(self.traffic_file, self.mark) else []
        return [row | {"via": split_sites(row["via"])} for row in rows]

    def messages(self, rounds: range, agents: set[str] | None) -> Iterator[Row]:
        """Stream the messages that left in these rounds, between two of these agents or, with None, any."""
        rows = stream_table(self.messages_file)
        if not self.summary().get("air"):  # on a shared channel, a row comes once its fate is known
            rows = itertools.takewhile(lambda row: row["round"] < rounds.stop, rows)
        for row in rows:
            if row["round"] in rounds and (agents is None or {row["sender"], row["receiver"]} <= agents):
                yield row

    def airtime(self) -> list[Row]:
        """A row for each radio, if the run is complete and had a shared channel."""
        return read_table(self.airtime_file) if is_ours(self.airtime_file, self.mark) else []

    def write_traffic(self, links: list[tuple[Any, ...]], radios: list[tuple[Any, ...]]) -> None:
        """Write traffic.csv and airtime.csv, each only if it has rows and the user has no file of its name.

        The last cell of a link is its relays' names.
        """
        joined = [(*row, join_sites(via)) for *row, via in links]
        for file, columns, rows in (
            (self.traffic_file, TRAFFIC_COLUMNS, joined),
            (self.airtime_file, AIRTIME_COLUMNS, radios),
        ):
            if rows and is_free(file, self.mark):
                write_table(file, columns, rows)
            elif rows:
                warn(f"{file} is not from Pipage, so the run's table of that name is not written.")

    def write_totals(self, summary: Row, curve: list[list[Any]], shares: Mapping[str, float]) -> None:
        write_table(self.curve_file, ("round", *SPAN_MEASURES, *metric_columns(summary["metrics"])), curve)
        write_table(self.played_file, ("site", "share"), shares.items())
        _write_json(self.summary_file, {"format": FORMAT} | summary)

    def fill_best(self, rewards: list[float]) -> None:
        """Put the best fixed set's reward into each block's row."""
        rows = [row | {"best_reward": reward} for row, reward in zip(self.blocks(), rewards, strict=True)]
        write_table(self.blocks_file, rows[0], (row.values() for row in rows))

    def set_aside(self, label: str) -> None:
        """Rename the folder, to a name with this label that no later work touches."""
        names = (f"{self.path.name}-{label}" + (f"-{n}" if n > 1 else "") for n in itertools.count(1))
        self.path.rename(next(path for name in names if not (path := self.path.with_name(name)).exists()))

    def contents(self) -> dict[str, bytes]:
        """Every file by its relative path, for a machine that shares no file system with this one."""
        files = (file for file in self.path.rglob("*") if file.is_file())
        return {file.relative_to(self.path).as_posix(): file.read_bytes() for file in files}

    def write_contents(self, contents: dict[str, bytes]) -> None:
        self.coordinator_log.parent.mkdir(parents=True, exist_ok=True)
        home = self.path.resolve()
        for name, content in contents.items():
            if (home / name).resolve().is_relative_to(home):
                (self.path / name).write_bytes(content)


class SweepFolder(Folder):
    mark = SWEEP

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.trials_file = path / "trials.csv"
        self.counterexample_file, self.replay_file = path / "counterexample.csv", path / "replay.toml"
        self.messages_file = path / "messages.csv"
        self.latex_file = path / "table.tex"

    @property
    def hunt(self) -> Row | None:
        """What a search for a counterexample has on record, if this is one."""
        return self.record().get("hunt")

    @cached_property
    def varied(self) -> Varied:
        return Varied(**self.record().get("varied", {}))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns of trials.csv. The world's metrics stand before the digest and the error."""
        metrics = metric_columns(self.record().get("metrics", ()))
        return self.varied.among((*TRIAL_COLUMNS[:-2], *metrics, *TRIAL_COLUMNS[-2:]))

    def trial(self, number: int) -> RunFolder:
        return RunFolder(self.path / "trials" / f"{number:04d}")

    def rows(self) -> list[Row]:
        """The rows of trials.csv, in the trials' order. There are none before the first trial ends."""
        rows = read_table(self.trials_file) if self.trials_file.exists() else []
        return sorted((row | (_NEWER_COLUMNS | row) for row in rows), key=lambda row: row["trial"])

    def write_rows(self, rows: Iterable[Row]) -> None:
        write_dicts(self.trials_file, self.columns, rows)

    def append_row(self, row: Row) -> None:
        with self.trials_file.open("ab") as stream:
            stream.write(as_csv([map(row.get, self.columns)]))

    def answers(self, table: str) -> list[Row]:
        """The rows of one of `ANSWERS`. There are none unless the sweep has ended and written it."""
        rows = read_table(file) if is_ours(file := self.answer_file(table), self.mark) else []
        return [row | {axis: _NEWER_COLUMNS[axis] for axis in AXES if axis not in row} for row in rows]

    def answer_file(self, table: str) -> Path:
        return self.path / f"{table}.csv"

    def check_free(self, tables: Iterable[str]) -> None:
        for file in map(self.answer_file, sorted(tables)):
            if not is_free(file, self.mark):
                raise InputError(
                    f"{file} is not from Pipage, and the sweep writes a file of that name: move it"
                )

    def write_answers(self, tables: Mapping[str, list[Row]]) -> None:
        self.check_free(tables)
        for table, rows in tables.items():
            write_dicts(self.answer_file(table), self.varied.among(ANSWERS[table]), rows)

    def write_latex(self, table: str) -> None:
        if is_free(self.latex_file, self.mark):
            write_atomically(self.latex_file, f"{_LATEX_OPENING}\n{table}".encode(errors="replace"))
        else:
            warn(f"{self.latex_file} is not from Pipage, so the sweep's table of that name is not written.")


class ReproductionFolder(Folder):
    mark = REPRODUCTION

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.claims_table, self.claims_text = path / "claims.csv", path / "claims.md"

    @property
    def begun(self) -> bool:
        return self.record_file.is_file()

    def study(self, name: str) -> SweepFolder:
        return SweepFolder(self.path / "studies" / name)


class SolutionFolder(Folder):
    """The folder of `solve --out`. `placement.py` writes its tables."""

    mark = SOLUTION

    @property
    def begun(self) -> bool:
        return False  # there is nothing to resume


def metric_columns(names: Iterable[str]) -> list[str]:
    return [METRIC + name for name in names]


def open_folder(path: Path) -> RunFolder | SweepFolder | ReproductionFolder | SolutionFolder:
    """The folder of whichever kind of work `path` holds. One of no known kind is taken for a run."""
    kinds = (ReproductionFolder, SweepFolder, SolutionFolder)
    kind = next((kind for kind in kinds if (path / kind.mark).exists()), RunFolder)
    return kind(path)


def _read_json(path: Path) -> Row:
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path.parent} holds no Pipage results: it has no {path.name}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not in format {FORMAT}, which this release reads: upgrade Pipage")
    return content


def _write_json(path: Path, value: Row) -> None:
    text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    write_atomically(path, text.encode(errors="backslashreplace"))  # a file name need not be Unicode
