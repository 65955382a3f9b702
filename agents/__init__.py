"""One agent: its learners, its consensus and its process."""
