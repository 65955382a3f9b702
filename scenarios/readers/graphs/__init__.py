"""Topologies, and what their files say of each link."""
