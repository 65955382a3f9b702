"""The settings that take a list in a sweep. Each is a column of trials.csv."""

AXES = ("algorithm", "topology", "agents", "loss", "delay", "fault", "horizon")
