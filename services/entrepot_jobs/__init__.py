"""Jobs, leases, events and batches in Redis."""
