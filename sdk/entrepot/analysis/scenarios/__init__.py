"""Variations on a problem, and how their plans compare."""
