"""The world: objectives, adversaries, topologies and input files."""
