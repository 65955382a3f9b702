"""The adversary's side of a run: block loop, measures and run directory."""
