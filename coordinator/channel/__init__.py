"""The radio channel that all agents may share, which the coordinator plays out."""
