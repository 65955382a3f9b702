"""The command line, the engines and the sweeps."""
