"""Jobs, leases, events and batches in Redis, and what the gateway and the worker share.

Every change is one Lua script (see `lua/`), so that a process may die between any two calls.
`store` is the callers' side of those scripts, and `leases` the workers'.
"""
