"""The problem as arrays."""
