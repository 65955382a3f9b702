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
"""The settings that take a list of values. Each is a column of trials.csv."""
LEVELS = ("loss", "delay", "latency", "bandwidth")
"""The settings whose limit `--find` can search for."""
PARTS = ("link", "agent")
"""The parts of a team that `--find` can rank by the cost of losing one."""
SOUGHT = (*LEVELS, *PARTS, "range", "counterexample")
"""All that `--find` can search for."""
