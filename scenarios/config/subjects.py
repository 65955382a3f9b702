"""Every setting, once, by subject. Flags, scenario-file keys and Python keywords all come from here.

None stands for "not given": the scenario or its input then decides. After a change, write the keywords' types
again with `python tests/support/keyword_types.py`.
"""

from typing import Any

from ...protocol import checks
from ...protocol.axes import SOUGHT
from ...protocol.checks import MOST_AGENTS, MOST_LINKS, MOST_SITES
from ...protocol.model.script import KINDS
from .declaring import (
    COLUMNS,
    DATA,
    SWITCH,
    Kind,
    Subject,
    code,
    one_of,
    per_agent,
    real,
    setting,
    text,
    whole,
)

_SEED = whole("S", 0, 2**256)


class BasicSettings(Subject, heading="The team and the rounds", group="problem"):
    horizon: int | None = setting(
        None, whole("T", 1, 10**9), "Rounds: 20,000, or one pass over the events if that is longer."
    )
    seed: int = setting(0, _SEED, "The seed of all randomness.")
    agents: int | None = setting(
        None, whole("I", 1, MOST_AGENTS), "Team size, where the input doesn't give it."
    )
    budget: Any = setting(
        None,
        per_agent("K"),
        "Sites that an agent may pick (1): one number, one per agent, or agent=number pairs.",
    )


class LimitSettings(Subject, heading="Costs, and budgets that agents share", group="problem"):
    cost_limit: Any = setting(
        None,
        Kind(checks.for_each(checks.amount), "Amounts", "X"),
        "What each agent's sites may cost: one number, one per agent, or agent=number pairs.",
    )
    team_budget: int | None = setting(None, whole("N", 1, MOST_SITES), "Sites that the whole team may pick.")
    team_cost_limit: float | None = setting(
        None, real("X")._replace(check=checks.amount), "What all the team's sites may cost."
    )
    group_budget: Any = setting(
        None,
        Kind(checks.for_each(checks.whole(0, MOST_SITES), listed=False), "PerGroup", "N"),
        "Sites that may be picked in each group: one number, or group=number pairs.",
    )


class LearningSettings(Subject, heading="Learning", group="play"):
    algorithm: Any = setting(
        "feasible",
        code("Algorithm"),
        "One from `pipage list algorithms`, or your own as file.py:Class, module:Class or exec:COMMAND. "
        "Parameters follow colons: dsa:p=0.5. A run plays feasible, unless its scenario names another.",
    )
    assign: Any = setting(
        None,
        Kind(checks.assignments, "Assignments", "NAME=ALGORITHM", code=True, repeated=True),
        "That agent runs another node than the rest. It may be repeated.",
    )
    delta: float | None = setting(
        None, real("D", strict=True), "Overrides the theorem's delta; alpha follows."
    )


class InputSettings(Subject, heading="Your own problem", group="problem"):
    events: Any = setting(None, DATA, "Located events, or the points of demand.")
    demand: Any = setting(None, DATA, "Another name for --events.")
    sites: Any = setting(None, DATA, "Candidate sites and their owners.")
    keep: Any = setting(
        None,
        Kind(checks.names, "Names", "ID,.."),
        "Sites that exist already: they are in every play and answer, and outside the budget.",
    )
    radius: float | None = setting(
        None, real("R", strict=True), "A site's reach: km for places on the Earth, else the files' unit."
    )
    table: Any = setting(None, DATA, "A scenario × site table of benefits or impacts.")
    distances: Any = setting(
        None,
        DATA,
        "Distances or travel times from demand points to sites: the p-median, or covering with --radius.",
    )
    objective: Any = setting(
        "best-site",
        code("Objective"),
        "best-site, coverage, detection, or module:function.",
    )
    world: Any = setting(
        None,
        code("OwnWorld", "FILE.py:CLASS"),
        "A subclass of pipage.World, whose rounds may depend on the plays. Parameters follow colons.",
    )
    noisy: bool = setting(False, SWITCH, "The objective function is a random estimate, as in a simulation.")
    falloff: str | None = setting(
        None,
        one_of("linear", "step", "gaussian"),
        "How benefit falls with distance: linear, step or gaussian.",
    )
    batch: int | None = setting(None, whole("N", 1, 10**8), "Events in a round (1).")
    period: float | None = setting(
        None,
        Kind(checks.duration, "str | Real", "TIME", listed=True),
        "Make a round of all events in a time window, such as 6h.",
    )
    weight: str | None = setting(
        None, text("COLUMN", "str | int"), "The column that weighs events, demand or scenarios."
    )
    undetected: Any = setting(
        None,
        Kind(checks.number_or_source, "Data | Real", "FILE|X", path=True),
        "Each scenario's undetected impact and probability, or one impact for all.",
    )


class NetworkSettings(Subject, heading="The network", group="network"):
    topology: Any = setting(
        "ring",
        DATA._replace(metavar="NAME|FILE"),
        "One from `pipage list topologies`, or a graph file. Parameters follow colons: random:p=0.2.",
    )
    largest_part: bool = setting(False, SWITCH, "Keep the largest part of a disconnected graph file.")
    directed: bool = setting(False, SWITCH, "Keep a graph file's directions; a ring then runs one way.")
    loss: float = setting(0.0, real("P", 0, 1), "Chance that a link drops a step's message.")
    delay: int = setting(0, whole("N", 0, 10_000), "Steps that a message takes.")
    fault: str = setting(
        "none",
        text("NAME"),
        "Any from `pipage list faults`, joined by +. Parameters follow colons: partition:from=0.2:to=0.5.",
    )
    fault_file: Any = setting(
        None, DATA, "Play exactly the faults that this file lists, as --find counterexample writes them."
    )
    window: int | None = setting(
        None,
        whole("W", 1, 10**9),
        "Consensus steps per exchange: by default the whole block, memory allowing; 1 for lock-step.",
    )


class LinkSettings(Subject, heading="Physical links, in simulated time", group="network"):
    channel: str = setting(
        "links",
        one_of("links", "aloha", "csma"),
        "links (each a wire of its own), or one radio channel for all: aloha, or csma to listen first.",
    )
    latency: float = setting(0.0, real("MS", 0, 1e9), "Milliseconds that a message travels.")
    jitter: float = setting(
        0.0, real("MS", 0, 1e9), "Each message travels up to this much longer, at random."
    )
    duplicate: float = setting(0.0, real("P", 0, 1), "Chance that a message arrives twice.")
    bandwidth: float | None = setting(
        None,
        Kind(checks.limit, "Real | str", "KBIT_PER_S"),
        "What a link carries in each direction (no limit), or what a shared --channel carries (250).",
    )
    round_time: float = setting(100.0, real("MS", 0, 1e12, strict=True), "Milliseconds that a round lasts.")
    link_data: bool = setting(
        False, SWITCH, "Take each link's loss, delay, latency and bandwidth from the graph file."
    )
    trace_step: float | None = setting(
        None,
        Kind(checks.duration, "str | Real", "SECONDS", listed=True),
        "How much of a network file's time a round takes; by default the file is stretched over the horizon.",
    )
    precision: int = setting(
        64, Kind(checks.bits, "Whole", "BITS"), "64, 32, 16 or 8, for each number that neighbours share."
    )


class SweepSettings(Subject, heading="Trials", group="sweep"):
    trials: int | None = setting(
        None, whole("N", 1, 100_000), "Seeds for each combination: S, S + 1 and so on."
    )
    vary: Any = setting(
        None,
        Kind(checks.variations, "Variations", "NAME=VALUE,..", repeated=True),
        "Play each of these values of a setting or a parameter, as in budget=1,2,3 or algorithm.p=0.1,0.5. "
        "It may be repeated.",
    )
    label: Any = setting(
        None,
        Kind(checks.labels, "Labels", "NAME=TEXT", repeated=True),
        "What tables and figures call an algorithm, topology, fault or world, or anything that is varied, as "
        "in dsa=Baseline. It may be repeated.",
    )
    find: list[str] | None = setting(
        None,
        Kind(checks.some_of(*SOUGHT), "OneOrMany[Sought]", "WHAT,.."),
        "Search for the most loss, delay or latency, or the least bandwidth, that the team can take; for its "
        "weakest link or agent; for the radio range that earns most; or for a counterexample: faults "
        "that break a rule, none of which can be left out.",
    )
    together: int = setting(
        1, whole("K", 1, 20), "Find the K links or agents whose loss together costs most."
    )
    kinds: list[str] | None = setting(
        None,
        Kind(checks.some_of(*KINDS), f"OneOrMany[Literal{[*KINDS]}]", "KIND,.."),
        f"The faults that a counterexample may have: any of {', '.join(KINDS)} (all).",
    )
    runs: int | None = setting(
        None, whole("N", 1, 10**9), "Look for a counterexample in so many runs, and not for --time-limit."
    )
    tolerance: float = setting(
        0.1, real("SHARE", 0, 1), "The share of the network's worth that may be lost at the limit."
    )
    jobs: int | None = setting(None, whole("N", 1, 10_000), "Trials at once; by default one for each core.")


class OutputSettings(Subject, heading="Output", group="output"):
    out: Any = setting(
        None,
        Kind(checks.source, "Place", "DIR", path=True),
        "Where to write. Without it, solve and Python calls keep no files, and other commands make a new "
        "folder in runs/.",
    )
    force: bool = setting(False, SWITCH, "Replace the results that DIR holds.")
    report: bool = setting(True, SWITCH, "Draw the report and its figures.")
    trace: bool = setting(False, SWITCH, "Also write every play, probe and message.")


class ReadingSettings(Subject, heading="Reading files", group="problem"):
    event_columns: Any = setting(None, COLUMNS, "Names the events file's columns, where guessing can't.")
    site_columns: Any = setting(None, COLUMNS, "Names the sites file's columns.")
    table_columns: Any = setting(None, COLUMNS, "Names the table's columns.")
    distance_columns: Any = setting(None, COLUMNS, "Names the columns of --distances.")
    link_columns: Any = setting(
        None, COLUMNS, "Names the columns of a network file, and implies --link-data."
    )
    track_columns: Any = setting(None, COLUMNS, "Names the columns of --tracks.")
    encoding: str | None = setting(
        None, text("NAME"), "The files' text encoding, where it can't be detected."
    )
    date_order: str | None = setting(
        None, one_of("dmy", "mdy", metavar="ORDER"), "dmy or mdy, for dates such as 01/02/2024."
    )
    decimal: str | None = setting(
        None, one_of("point", "comma", metavar="MARK"), "point or comma, for numbers such as 1,234."
    )
    sheet: str | None = setting(
        None, text("NAME", "str | int"), "The sheet of a workbook, or the layer of a GIS file."
    )


class BuiltInSettings(Subject, heading="The built-in scenarios", group="problem"):
    sites_per_agent: Any = setting(4, per_agent("N"), "Sites that an agent owns: one number, or one each.")
    layout: str | None = setting(
        None,
        one_of("clusters", "uniform"),
        "How the sites lie: clusters (the default for 4 agents) or uniform.",
    )
    layout_seed: int | None = setting(None, _SEED, "Keeps the sites in place while the seed varies.")
    region: float = setting(
        10.0,
        real("X", strict=True),
        "The width of the region. In cameras, crowd and tracking it grows with the team.",
    )
    headings: int = setting(8, whole("N", 1, 360), "The directions that a camera or a robot picks from.")
    targets: int | None = setting(
        None, whole("N", 1, 10**6), "Targets in tracking, or people in crowd. They grow with the team."
    )
    tracks: Any = setting(None, DATA, "Where real people walked, for crowd: rows of time, id, x and y.")
    cluster_spread: float = setting(0.5, real("X"), "The standard deviation of a cluster of sites.")
    sources: int = setting(1000, whole("N", 1, 10**5), "Sources in a round.")
    spread: float = setting(1.5, real("X", 0, 1e9), "The standard deviation of the sources.")
    orbit: float = setting(
        2.5, real("X", 0, 1e9), "The radius of the circle that the sources' mean keeps to."
    )
    laps: float = setting(1.0, real("N", 0, 1e9), "How often the mean circles.")
    switches: int = setting(4, whole("N", 0, 10**6), "How often the mean jumps in the switching scenario.")


class BestSetSettings(Subject, heading="The best fixed set", group="problem"):
    method: str = setting(
        "auto",
        one_of("auto", "greedy", "none"),
        "How to find it: auto (proven optimal where possible), greedy, or none to play without it.",
    )
    time_limit: float = setting(
        30.0,
        real("SECONDS", 0, 10**7),
        "For all searches that follow greedy, annealing on cameras and crowd, and --find counterexample.",
    )


class EngineSettings(Subject, heading="The engine", group="engine"):
    engine: str = setting(
        "processes",
        one_of("processes", "inline", "live"),
        "processes (one per agent), inline (all in this one), or live (one per agent, in real time, with "
        "real datagrams). Runs default to processes, sweeps to inline.",
    )
    agents_per_process: int = setting(
        1,
        whole("N", 1, MOST_AGENTS),
        "For a team too large for one process each. The results don't depend on it.",
    )
    scheduler: str | None = setting(
        None, text("ADDRESS"), "A Dask cluster, for a run's agents or a sweep's trials."
    )
    transport: str = setting(
        "auto",
        one_of("auto", "tcp"),
        "Local links: auto (ipc where there is one) or tcp (loopback, encrypted).",
    )


class RecoverySettings(Subject, heading="Recovery", group="recovery"):
    restarts: int = setting(
        3,
        whole("N", 0, 10**6),
        "How often an agent may be lost and come back before the run ends. A live run plays on without it.",
    )
    join_timeout: float = setting(
        120.0, real("SECONDS", 0, 10**6, strict=True), "How long to wait for missing agents."
    )
    link_timeout: float = setting(
        10.0, real("SECONDS", 0.5, 10**5), "Silence after which a process counts as frozen or cut off."
    )


class DesignSettings(Subject, heading="The network to design", group="design"):
    """For `pipage design` alone. None has a default, so that a run's scenario file records none of them."""

    links: int | None = setting(
        None, whole("N", 1, MOST_LINKS), "How many links to build. Each hop to or from a relay is one."
    )
    candidates: Any = setting(
        None,
        DATA,
        "A network file of the links that could be built, with their losses; by default any pair of agents. "
        "Its nodes that are no agents are places for relays.",
    )
    relays: Any = setting(None, DATA, "Places where a relay could stand: id, x and y, or id, lon and lat.")
    link_range: float | None = setting(
        None,
        real("R", strict=True),
        "The longest link that can be built, in the sites' unit or km. With --relays it is by default the "
        "world's radio range.",
    )
    survive: int | None = setting(
        None, whole("K", 0, 5), "Move links to where they give spare routes, so that losing any K costs less."
    )
