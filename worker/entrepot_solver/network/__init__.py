"""Step 1: the tables, compiled once into sites, nodes, arcs, loads and limit rows."""
