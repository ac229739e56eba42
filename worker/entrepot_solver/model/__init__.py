"""Step 3: linear and mixed-integer models of a compiled network."""
