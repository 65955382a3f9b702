"""What users touch: the command line, the Python functions, live agents, engines and sweeps."""
