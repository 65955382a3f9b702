"""Readers for input files as people have them."""
