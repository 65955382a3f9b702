"""When a setting has an effect, for the settings that don't always have one. `idle.py` warns by these."""

from collections.abc import Callable
from dataclasses import dataclass

from ...protocol.axes import LEVELS, PARTS
from ...protocol.model.schedule import Schedule
from .network_names import is_topology, spec_name
from .settings import DATA_INPUTS, Settings


@dataclass(frozen=True)
class Work:
    """What a command is about to do, as far as that decides which settings have an effect."""

    settings: Settings
    agents: int
    schedule: Schedule | None
    """None for `solve`, which plays nothing."""
    sweep: bool = False
    remote: bool = False
    """Whether the user, and not this command, starts the agents."""
    has_best_set: bool = True
    link_data: bool = False
    """Whether the links have losses or delays of their own, as a trace gives even without --link-data."""
    design: bool = False


@dataclass(frozen=True)
class AppliesWhen:
    """The condition under which some settings have an effect."""

    settings: str
    """The settings that it is about, separated by spaces."""
    words: str
    """Ends the sentence "--flag has no effect: ..."."""
    holds: Callable[[Work], object]
    names_algorithm: bool = False
    """Whether the warning should name the algorithm, because that is what decides."""


def _talks(work: Work) -> bool:
    return bool(work.schedule and work.schedule.sends_messages and work.agents > 1)


def _own_graph(work: Work) -> bool:
    return not is_topology(work.settings.topology)


def _links_take_time(work: Work) -> bool:
    settings = work.settings
    searched = work.sweep and {"latency", "bandwidth"} & set(settings.find or ())
    timed = (settings.latency, settings.bandwidth, settings.jitter, settings.channel != "links", searched)
    return _talks(work) and (any(timed) or settings.link_data or work.link_data)


def _precision_matters(work: Work) -> bool:
    relays = work.schedule and work.schedule.exchange == "relay"
    packs = work.schedule and work.schedule.speaks_at_will
    return _talks(work) and not packs and not (relays and work.settings.precision == 32)


def _processes(work: Work) -> bool:
    return bool(work.schedule) and work.settings.engine == "processes"


def _live(work: Work) -> bool:
    return bool(work.schedule) and work.settings.engine == "live"


def _files(work: Work) -> list[str]:
    """The names of the input files, in lower case."""
    sources = (getattr(work.settings, name) for name in (*DATA_INPUTS, "undetected", "tracks", "fault_file"))
    sources = (*sources, work.settings.topology if _own_graph(work) else None)
    return [source.lower() for source in sources if isinstance(source, str)]


def _reads_tables(work: Work, *names: str) -> bool:
    """Whether one of these inputs is given, or tracks, or a network file."""
    return _own_graph(work) or any(getattr(work.settings, name) is not None for name in (*names, "tracks"))


def _hunts(work: Work) -> bool:
    return work.sweep and work.settings.hunts


def _clustered(work: Work) -> bool:
    return work.settings.layout == "clusters" or (not work.settings.layout and work.agents == 4)


def _uses_seed(work: Work) -> bool:
    settings = work.settings
    replayed = (
        settings.events is not None or settings.distances is not None or settings.scenario == "earthquakes"
    )
    expected = settings.table is not None and settings.horizon is None
    return bool(work.schedule) or not (replayed or expected)


_CONDITIONS = (
    AppliesWhen(
        "seed", "solve draws nothing from events or distances, nor from a table without --horizon", _uses_seed
    ),
    AppliesWhen(
        "algorithm assign loss delay fault fault_file trace engine",
        "solve plays no rounds",
        lambda work: work.schedule,
    ),
    AppliesWhen(
        "delta",
        "only bandit, pb-spr and responsive have a δ",
        lambda work: work.schedule and work.schedule.delta,
        names_algorithm=True,
    ),
    AppliesWhen(
        "window",
        "it is for agents that send each other several messages in a block",
        lambda work: (
            _talks(work) and work.schedule and work.schedule.steps > 1 and work.schedule.exchange == "sum-max"
        ),
        names_algorithm=True,
    ),
    AppliesWhen(
        "topology",
        "its links carry no messages",
        # In `solve`, a graph file may set the team.
        lambda work: _talks(work) or (_own_graph(work) and not work.schedule),
        names_algorithm=True,
    ),
    AppliesWhen("largest_part", "it is for a graph file, and a named topology keeps every agent", _own_graph),
    AppliesWhen(
        "channel latency jitter duplicate bandwidth",
        "its links carry no messages",
        _talks,
        names_algorithm=True,
    ),
    AppliesWhen(
        "directed",
        "it is for agents that send messages over a ring or a graph file",
        lambda work: _talks(work) and (_own_graph(work) or spec_name(work.settings.topology) == "ring"),
    ),
    AppliesWhen(
        "link_data trace_step",
        "it is for agents that send messages over a graph file",
        lambda work: _talks(work) and _own_graph(work),
    ),
    AppliesWhen(
        "round_time",
        "it is for messages under --channel, --latency, --jitter, --bandwidth or link data",
        lambda work: _links_take_time(work) or _live(work),
    ),
    AppliesWhen(
        "precision",
        "it is for learners that send each other numbers of more bits than that",
        _precision_matters,
        names_algorithm=True,
    ),
    AppliesWhen("agents_per_process", "it is for --engine processes", _processes),
    AppliesWhen(
        "restarts link_timeout",
        "it is for --engine processes or live",
        lambda work: _processes(work) or _live(work),
    ),
    AppliesWhen(
        "transport",
        "it is for agents that this command starts on this machine, under --engine processes",
        lambda work: _processes(work) and not work.remote and (work.sweep or not work.settings.scheduler),
    ),
    AppliesWhen(
        "scheduler",
        "it is for sweeps, and for agent processes that this command starts",
        lambda work: work.sweep or (_processes(work) and not work.remote),
    ),
    AppliesWhen(
        "join_timeout",
        "it is for --engine processes or live, and for Dask clusters",
        lambda work: _processes(work) or _live(work) or (work.sweep and work.settings.scheduler),
    ),
    AppliesWhen("trials vary label find jobs", "it is for compare and stress", lambda work: work.sweep),
    AppliesWhen(
        "tolerance",
        "it is for stress with --find loss, delay, latency or bandwidth",
        lambda work: work.sweep and set(work.settings.find or ()) & set(LEVELS),
    ),
    AppliesWhen(
        "together",
        "it is for stress with --find link or agent",
        lambda work: work.sweep and set(work.settings.find or ()) & set(PARTS),
    ),
    AppliesWhen(
        "links candidates relays link_range survive", "it is for pipage design", lambda work: work.design
    ),
    AppliesWhen("kinds runs", "it is for stress with --find counterexample", _hunts),
    AppliesWhen("site_columns", "it is for --sites", lambda work: work.settings.sites is not None),
    AppliesWhen("track_columns", "it is for --tracks", lambda work: work.settings.tracks is not None),
    AppliesWhen("link_columns", "it is for a network file given to --topology", _own_graph),
    AppliesWhen(
        "date_order",
        "it is for the times of --events, --tracks and a network file, and the rounds of a --table",
        lambda work: _reads_tables(work, "events", "table"),
    ),
    AppliesWhen(
        "event_columns",
        "--weight names the weight column in its place",
        lambda work: not (work.settings.weight and set(work.settings.event_columns) == {"weight"}),
    ),
    AppliesWhen("decimal", "it is for tables of your own", lambda work: _reads_tables(work, *DATA_INPUTS)),
    AppliesWhen(
        "encoding",
        "it is for input in text files",
        lambda work: any(not file.endswith((".xlsx", ".parquet")) for file in _files(work)),
    ),
    AppliesWhen(
        "sheet",
        "it is for workbooks and GIS files",
        lambda work: any(
            not file.endswith((".csv", ".tsv", ".txt", "json", ".parquet", ".impact"))
            for file in _files(work)
        ),
    ),
    AppliesWhen("cluster_spread", "it is for --layout clusters", _clustered),
    AppliesWhen(
        "laps",
        "only in harvesting and stationary, with an --orbit above 0, does the mean circle",
        lambda work: work.settings.scenario in ("harvesting", "stationary") and work.settings.orbit,
    ),
    AppliesWhen(
        "switches",
        "only in the switching scenario, with an --orbit above 0, does the mean jump",
        lambda work: work.settings.scenario == "switching" and work.settings.orbit,
    ),
    AppliesWhen(
        "method",
        "this world has no best fixed set",
        lambda work: work.has_best_set or work.settings.method == "none",
    ),
    AppliesWhen(
        "time_limit",
        "it is for --method auto where there is a best fixed set, or --find counterexample without --runs",
        lambda work: (
            not work.settings.runs if _hunts(work) else work.settings.method == "auto" and work.has_best_set
        ),
    ),
    AppliesWhen(
        "report", "without --out, solve writes no files", lambda work: work.schedule or work.settings.out
    ),
    AppliesWhen("force", "without --out there is nothing to replace", lambda work: work.settings.out),
)
APPLIES_WHEN = {name: condition for condition in _CONDITIONS for name in condition.settings.split()}
