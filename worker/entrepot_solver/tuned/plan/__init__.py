"""Plans: designs, their flows, and fuller vehicles."""
