"""The settings that a sweep varies."""

AXES = (
    "algorithm",
    "topology",
    "agents",
    "loss",
    "delay",
    "fault",
    "horizon",
    "latency",
    "bandwidth",
    "precision",
    "channel",
    "jitter",
    "duplicate",
)
"""The settings that have a column in every sweep's tables. Any other has one if the sweep varies it."""
WITH_PARAMETERS = ("algorithm", "topology", "fault", "world")
"""The settings whose values have parameters. One that a sweep varies has a column, such as `algorithm.p`."""
MOST_TRIALS = 100_000
LEVELS = ("loss", "delay", "latency", "bandwidth")
"""The settings whose limit `--find` can search for."""
PARTS = ("link", "agent")
"""The parts of a team that `--find` can rank by the cost of losing one."""
SOUGHT = (*LEVELS, *PARTS, "range", "counterexample")
"""All that `--find` can search for."""
