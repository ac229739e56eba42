"""The tuned method: plans and a Lagrangian bound, side by side."""
