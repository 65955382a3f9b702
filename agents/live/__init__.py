"""Learning outside the simulator: no horizon, no referee and no common clock."""
