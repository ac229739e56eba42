"""The Lagrangian bound, and branching on it."""
