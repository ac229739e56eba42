"""Variables and constraints, one module to a family, assembled in `formulations`."""
