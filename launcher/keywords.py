"""The keywords of `run`, `solve`, `compare` and `stress`, for editors and type checkers.

Written by tests/support/keyword_types.py from scenarios/config/subjects.py. Edit those, not this.
"""

from typing import Literal, TypedDict

from .hints import (
    Algorithm,
    Amounts,
    Assignments,
    Columns,
    Data,
    Labels,
    Names,
    Objective,
    OneOrMany,
    OwnWorld,
    PerAgent,
    PerGroup,
    Place,
    Real,
    Sought,
    Variations,
    Whole,
)


class _Shared(TypedDict, total=False):
    seed: Whole | None
    """The seed of all randomness."""
    budget: PerAgent | None
    """Sites that an agent may pick (1): one number, one per agent, or agent=number pairs."""
    cost_limit: Amounts | None
    """What each agent's sites may cost: one number, one per agent, or agent=number pairs."""
    group_budget: PerGroup | None
    """Sites that may be picked in each group: one number, or group=number pairs."""
    events: Data | None
    """Located events, or the points of demand."""
    demand: Data | None
    """Another name for --events."""
    sites: Data | None
    """Candidate sites and their owners."""
    keep: Names | None
    """Sites that exist already: they are in every play and answer, and outside the budget."""
    table: Data | None
    """A scenario × site table of benefits or impacts."""
    distances: Data | None
    """Distances or travel times from demand points to sites: the p-median, or covering with --radius."""
    objective: Objective | None
    """best-site, coverage, detection, or module:function."""
    noisy: bool | None
    """The objective function is a random estimate, as in a simulation."""
    weight: str | int | None
    """The column that weighs events, demand or scenarios."""
    undetected: Data | Real | None
    """Each scenario's undetected impact and probability, or one impact for all."""
    largest_part: bool | None
    """Keep the largest part of a disconnected graph file."""
    out: Place | None
    """Where to write. Without it, solve and Python calls keep no files, and other commands make a new
    folder in runs/."""
    force: bool | None
    """Replace the results that DIR holds."""
    report: bool | None
    """Draw the report and its figures."""
    event_columns: Columns | None
    """Names the events file's columns, where guessing can't."""
    site_columns: Columns | None
    """Names the sites file's columns."""
    table_columns: Columns | None
    """Names the table's columns."""
    distance_columns: Columns | None
    """Names the columns of --distances."""
    link_columns: Columns | None
    """Names the columns of a network file, and implies --link-data."""
    track_columns: Columns | None
    """Names the columns of --tracks."""
    encoding: str | None
    """The files' text encoding, where it can't be detected."""
    sheet: str | int | None
    """The sheet of a workbook, or the layer of a GIS file."""
    sites_per_agent: PerAgent | None
    """Sites that an agent owns: one number, or one each."""
    tracks: Data | None
    """Where real people walked, for crowd: rows of time, id, x and y."""


class _Playing(_Shared, total=False):
    assign: Assignments | None
    """That agent runs another node than the rest. It may be repeated."""
    directed: bool | None
    """Keep a graph file's directions; a ring then runs one way."""
    link_data: bool | None
    """Take each link's loss, delay, latency and bandwidth from the graph file."""
    engine: Literal["processes", "inline", "live"] | None
    """processes (one per agent), inline (all in this one), or live (one per agent, in real time, with real
    datagrams). Runs default to processes, sweeps to inline."""
    agents_per_process: Whole | None
    """For a team too large for one process each. The results don't depend on it."""
    scheduler: str | None
    """A Dask cluster, for a run's agents or a sweep's trials."""
    transport: Literal["auto", "tcp"] | None
    """Local links: auto (ipc where there is one) or tcp (loopback, encrypted)."""
    restarts: Whole | None
    """How often an agent may be lost and come back before the run ends. A live run plays on without it."""
    join_timeout: Real | None
    """How long to wait for missing agents."""
    link_timeout: Real | None
    """Silence after which a process counts as frozen or cut off."""


class SolveKeywords(_Shared, total=False):
    horizon: Whole | None
    """Rounds: 20,000, or one pass over the events if that is longer."""
    agents: Whole | None
    """Team size, where the input doesn't give it."""
    team_budget: Whole | None
    """Sites that the whole team may pick."""
    team_cost_limit: Real | None
    """What all the team's sites may cost."""
    radius: Real | None
    """A site's reach: km for places on the Earth, else the files' unit."""
    world: OwnWorld | None
    """A subclass of pipage.World, whose rounds may depend on the plays. Parameters follow colons."""
    falloff: Literal["linear", "step", "gaussian"] | None
    """How benefit falls with distance: linear, step or gaussian."""
    batch: Whole | None
    """Events in a round (1)."""
    period: str | Real | None
    """Make a round of all events in a time window, such as 6h."""
    topology: Data | None
    """One from `pipage list topologies`, or a graph file. Parameters follow colons: random:p=0.2."""
    date_order: Literal["dmy", "mdy"] | None
    """dmy or mdy, for dates such as 01/02/2024."""
    decimal: Literal["point", "comma"] | None
    """point or comma, for numbers such as 1,234."""
    layout: Literal["clusters", "uniform"] | None
    """How the sites lie: clusters (the default for 4 agents) or uniform."""
    layout_seed: Whole | None
    """Keeps the sites in place while the seed varies."""
    region: Real | None
    """The width of the region. In cameras, crowd and tracking it grows with the team."""
    headings: Whole | None
    """The directions that a camera or a robot picks from."""
    targets: Whole | None
    """Targets in tracking, or people in crowd. They grow with the team."""
    cluster_spread: Real | None
    """The standard deviation of a cluster of sites."""
    sources: Whole | None
    """Sources in a round."""
    spread: Real | None
    """The standard deviation of the sources."""
    orbit: Real | None
    """The radius of the circle that the sources' mean keeps to."""
    laps: Real | None
    """How often the mean circles."""
    switches: Whole | None
    """How often the mean jumps in the switching scenario."""
    method: Literal["auto", "greedy", "none"] | None
    """How to find it: auto (proven optimal where possible), greedy, or none to play without it."""
    time_limit: Real | None
    """For all searches that follow greedy, annealing on cameras and crowd, and --find counterexample."""


class RunKeywords(_Playing, total=False):
    horizon: Whole | None
    """Rounds: 20,000, or one pass over the events if that is longer."""
    agents: Whole | None
    """Team size, where the input doesn't give it."""
    team_budget: Whole | None
    """Sites that the whole team may pick."""
    team_cost_limit: Real | None
    """What all the team's sites may cost."""
    algorithm: Algorithm | None
    """One from `pipage list algorithms`, or your own as file.py:Class, module:Class or exec:COMMAND.
    Parameters follow colons: dsa:p=0.5. A run plays feasible, unless its scenario names another."""
    delta: Real | None
    """Overrides the theorem's delta; alpha follows."""
    radius: Real | None
    """A site's reach: km for places on the Earth, else the files' unit."""
    world: OwnWorld | None
    """A subclass of pipage.World, whose rounds may depend on the plays. Parameters follow colons."""
    falloff: Literal["linear", "step", "gaussian"] | None
    """How benefit falls with distance: linear, step or gaussian."""
    batch: Whole | None
    """Events in a round (1)."""
    period: str | Real | None
    """Make a round of all events in a time window, such as 6h."""
    topology: Data | None
    """One from `pipage list topologies`, or a graph file. Parameters follow colons: random:p=0.2."""
    loss: Real | None
    """Chance that a link drops a step's message."""
    delay: Whole | None
    """Steps that a message takes."""
    fault: str | None
    """Any from `pipage list faults`, joined by +. Parameters follow colons: partition:from=0.2:to=0.5."""
    fault_file: Data | None
    """Play exactly the faults that this file lists, as --find counterexample writes them."""
    window: Whole | None
    """Consensus steps per exchange: by default the whole block, memory allowing; 1 for lock-step."""
    channel: Literal["links", "aloha", "csma"] | None
    """links (each a wire of its own), or one radio channel for all: aloha, or csma to listen first."""
    latency: Real | None
    """Milliseconds that a message travels."""
    jitter: Real | None
    """Each message travels up to this much longer, at random."""
    duplicate: Real | None
    """Chance that a message arrives twice."""
    bandwidth: Real | str | None
    """What a link carries in each direction (no limit), or what a shared --channel carries (250)."""
    round_time: Real | None
    """Milliseconds that a round lasts."""
    trace_step: str | Real | None
    """How much of a network file's time a round takes; by default the file is stretched over the horizon."""
    precision: Whole | None
    """64, 32, 16 or 8, for each number that neighbours share."""
    trace: bool | None
    """Also write every play, probe and message."""
    date_order: Literal["dmy", "mdy"] | None
    """dmy or mdy, for dates such as 01/02/2024."""
    decimal: Literal["point", "comma"] | None
    """point or comma, for numbers such as 1,234."""
    layout: Literal["clusters", "uniform"] | None
    """How the sites lie: clusters (the default for 4 agents) or uniform."""
    layout_seed: Whole | None
    """Keeps the sites in place while the seed varies."""
    region: Real | None
    """The width of the region. In cameras, crowd and tracking it grows with the team."""
    headings: Whole | None
    """The directions that a camera or a robot picks from."""
    targets: Whole | None
    """Targets in tracking, or people in crowd. They grow with the team."""
    cluster_spread: Real | None
    """The standard deviation of a cluster of sites."""
    sources: Whole | None
    """Sources in a round."""
    spread: Real | None
    """The standard deviation of the sources."""
    orbit: Real | None
    """The radius of the circle that the sources' mean keeps to."""
    laps: Real | None
    """How often the mean circles."""
    switches: Whole | None
    """How often the mean jumps in the switching scenario."""
    method: Literal["auto", "greedy", "none"] | None
    """How to find it: auto (proven optimal where possible), greedy, or none to play without it."""
    time_limit: Real | None
    """For all searches that follow greedy, annealing on cameras and crowd, and --find counterexample."""


class SweepKeywords(_Playing, total=False):
    horizon: OneOrMany[Whole] | None
    """Rounds: 20,000, or one pass over the events if that is longer."""
    agents: OneOrMany[Whole] | None
    """Team size, where the input doesn't give it."""
    team_budget: OneOrMany[Whole] | None
    """Sites that the whole team may pick."""
    team_cost_limit: OneOrMany[Real] | None
    """What all the team's sites may cost."""
    algorithm: OneOrMany[Algorithm] | None
    """One from `pipage list algorithms`, or your own as file.py:Class, module:Class or exec:COMMAND.
    Parameters follow colons: dsa:p=0.5. A run plays feasible, unless its scenario names another."""
    delta: OneOrMany[Real] | None
    """Overrides the theorem's delta; alpha follows."""
    radius: OneOrMany[Real] | None
    """A site's reach: km for places on the Earth, else the files' unit."""
    world: OneOrMany[OwnWorld] | None
    """A subclass of pipage.World, whose rounds may depend on the plays. Parameters follow colons."""
    falloff: OneOrMany[Literal["linear", "step", "gaussian"]] | None
    """How benefit falls with distance: linear, step or gaussian."""
    batch: OneOrMany[Whole] | None
    """Events in a round (1)."""
    period: OneOrMany[str | Real] | None
    """Make a round of all events in a time window, such as 6h."""
    topology: OneOrMany[Data] | None
    """One from `pipage list topologies`, or a graph file. Parameters follow colons: random:p=0.2."""
    loss: OneOrMany[Real] | None
    """Chance that a link drops a step's message."""
    delay: OneOrMany[Whole] | None
    """Steps that a message takes."""
    fault: OneOrMany[str] | None
    """Any from `pipage list faults`, joined by +. Parameters follow colons: partition:from=0.2:to=0.5."""
    fault_file: Data | None
    """Play exactly the faults that this file lists, as --find counterexample writes them."""
    window: OneOrMany[Whole] | None
    """Consensus steps per exchange: by default the whole block, memory allowing; 1 for lock-step."""
    channel: OneOrMany[Literal["links", "aloha", "csma"]] | None
    """links (each a wire of its own), or one radio channel for all: aloha, or csma to listen first."""
    latency: OneOrMany[Real] | None
    """Milliseconds that a message travels."""
    jitter: OneOrMany[Real] | None
    """Each message travels up to this much longer, at random."""
    duplicate: OneOrMany[Real] | None
    """Chance that a message arrives twice."""
    bandwidth: OneOrMany[Real | str] | None
    """What a link carries in each direction (no limit), or what a shared --channel carries (250)."""
    round_time: OneOrMany[Real] | None
    """Milliseconds that a round lasts."""
    trace_step: OneOrMany[str | Real] | None
    """How much of a network file's time a round takes; by default the file is stretched over the horizon."""
    precision: OneOrMany[Whole] | None
    """64, 32, 16 or 8, for each number that neighbours share."""
    trials: Whole | None
    """Seeds for each combination: S, S + 1 and so on."""
    vary: Variations | None
    """Play each of these values of a setting or a parameter, as in budget=1,2,3 or algorithm.p=0.1,0.5. It
    may be repeated."""
    label: Labels | None
    """What tables and figures call an algorithm, topology, fault or world, or anything that is varied, as
    in dsa=Baseline. It may be repeated."""
    find: OneOrMany[Sought] | None
    """Search for the most loss, delay or latency, or the least bandwidth, that the team can take; for its
    weakest link or agent; for the radio range that earns most; or for a counterexample: faults that
    break a rule, none of which can be left out."""
    together: Whole | None
    """Find the K links or agents whose loss together costs most."""
    kinds: OneOrMany[Literal["drop", "delay", "duplicate", "crash", "cut"]] | None
    """The faults that a counterexample may have: any of drop, delay, duplicate, crash, cut (all)."""
    runs: Whole | None
    """Look for a counterexample in so many runs, and not for --time-limit."""
    tolerance: Real | None
    """The share of the network's worth that may be lost at the limit."""
    jobs: Whole | None
    """Trials at once; by default one for each core."""
    date_order: OneOrMany[Literal["dmy", "mdy"]] | None
    """dmy or mdy, for dates such as 01/02/2024."""
    decimal: OneOrMany[Literal["point", "comma"]] | None
    """point or comma, for numbers such as 1,234."""
    layout: OneOrMany[Literal["clusters", "uniform"]] | None
    """How the sites lie: clusters (the default for 4 agents) or uniform."""
    layout_seed: OneOrMany[Whole] | None
    """Keeps the sites in place while the seed varies."""
    region: OneOrMany[Real] | None
    """The width of the region. In cameras, crowd and tracking it grows with the team."""
    headings: OneOrMany[Whole] | None
    """The directions that a camera or a robot picks from."""
    targets: OneOrMany[Whole] | None
    """Targets in tracking, or people in crowd. They grow with the team."""
    cluster_spread: OneOrMany[Real] | None
    """The standard deviation of a cluster of sites."""
    sources: OneOrMany[Whole] | None
    """Sources in a round."""
    spread: OneOrMany[Real] | None
    """The standard deviation of the sources."""
    orbit: OneOrMany[Real] | None
    """The radius of the circle that the sources' mean keeps to."""
    laps: OneOrMany[Real] | None
    """How often the mean circles."""
    switches: OneOrMany[Whole] | None
    """How often the mean jumps in the switching scenario."""
    method: OneOrMany[Literal["auto", "greedy", "none"]] | None
    """How to find it: auto (proven optimal where possible), greedy, or none to play without it."""
    time_limit: OneOrMany[Real] | None
    """For all searches that follow greedy, annealing on cameras and crowd, and --find counterexample."""


class DesignKeywords(_Playing, total=False):
    horizon: Whole | None
    """Rounds: 20,000, or one pass over the events if that is longer."""
    agents: Whole | None
    """Team size, where the input doesn't give it."""
    team_budget: Whole | None
    """Sites that the whole team may pick."""
    team_cost_limit: Real | None
    """What all the team's sites may cost."""
    links: Whole | None
    """How many links to build. Each hop to or from a relay is one."""
    candidates: Data | None
    """A network file of the links that could be built, with their losses; by default any pair of agents.
    Its nodes that are no agents are places for relays."""
    relays: Data | None
    """Places where a relay could stand: id, x and y, or id, lon and lat."""
    link_range: Real | None
    """The longest link that can be built, in the sites' unit or km. With --relays it is by default the
    world's radio range."""
    survive: Whole | None
    """Move links to where they give spare routes, so that losing any K costs less."""
    algorithm: Algorithm | None
    """One from `pipage list algorithms`, or your own as file.py:Class, module:Class or exec:COMMAND.
    Parameters follow colons: dsa:p=0.5. A run plays feasible, unless its scenario names another."""
    delta: Real | None
    """Overrides the theorem's delta; alpha follows."""
    radius: Real | None
    """A site's reach: km for places on the Earth, else the files' unit."""
    world: OwnWorld | None
    """A subclass of pipage.World, whose rounds may depend on the plays. Parameters follow colons."""
    falloff: Literal["linear", "step", "gaussian"] | None
    """How benefit falls with distance: linear, step or gaussian."""
    batch: Whole | None
    """Events in a round (1)."""
    period: str | Real | None
    """Make a round of all events in a time window, such as 6h."""
    loss: Real | None
    """Chance that a link drops a step's message."""
    delay: Whole | None
    """Steps that a message takes."""
    fault: str | None
    """Any from `pipage list faults`, joined by +. Parameters follow colons: partition:from=0.2:to=0.5."""
    window: Whole | None
    """Consensus steps per exchange: by default the whole block, memory allowing; 1 for lock-step."""
    channel: Literal["links", "aloha", "csma"] | None
    """links (each a wire of its own), or one radio channel for all: aloha, or csma to listen first."""
    latency: Real | None
    """Milliseconds that a message travels."""
    jitter: Real | None
    """Each message travels up to this much longer, at random."""
    duplicate: Real | None
    """Chance that a message arrives twice."""
    bandwidth: Real | str | None
    """What a link carries in each direction (no limit), or what a shared --channel carries (250)."""
    round_time: Real | None
    """Milliseconds that a round lasts."""
    trace_step: str | Real | None
    """How much of a network file's time a round takes; by default the file is stretched over the horizon."""
    precision: Whole | None
    """64, 32, 16 or 8, for each number that neighbours share."""
    trials: Whole | None
    """Seeds for each combination: S, S + 1 and so on."""
    jobs: Whole | None
    """Trials at once; by default one for each core."""
    date_order: Literal["dmy", "mdy"] | None
    """dmy or mdy, for dates such as 01/02/2024."""
    decimal: Literal["point", "comma"] | None
    """point or comma, for numbers such as 1,234."""
    layout: Literal["clusters", "uniform"] | None
    """How the sites lie: clusters (the default for 4 agents) or uniform."""
    layout_seed: Whole | None
    """Keeps the sites in place while the seed varies."""
    region: Real | None
    """The width of the region. In cameras, crowd and tracking it grows with the team."""
    headings: Whole | None
    """The directions that a camera or a robot picks from."""
    targets: Whole | None
    """Targets in tracking, or people in crowd. They grow with the team."""
    cluster_spread: Real | None
    """The standard deviation of a cluster of sites."""
    sources: Whole | None
    """Sources in a round."""
    spread: Real | None
    """The standard deviation of the sources."""
    orbit: Real | None
    """The radius of the circle that the sources' mean keeps to."""
    laps: Real | None
    """How often the mean circles."""
    switches: Whole | None
    """How often the mean jumps in the switching scenario."""
