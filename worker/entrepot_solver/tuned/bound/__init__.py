"""Lower bounds: a Lagrangian relaxation, and branching on the design."""
