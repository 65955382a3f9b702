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
)
"""Those that take a list. Each is a column of trials.csv."""
LEVELS = ("loss", "delay", "latency", "bandwidth")
"""Those whose limit `--find` searches for."""
PARTS = ("link", "agent")
"""What `--find` ranks by the cost of losing one."""
