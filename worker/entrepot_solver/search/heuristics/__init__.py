"""The primal heuristics: they choose designs, route their flows, and fill the vehicles."""
