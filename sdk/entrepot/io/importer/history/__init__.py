"""A history of shipments as a network: its demand, its sites, today's flows and its prices."""
