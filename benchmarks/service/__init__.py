"""The service's benchmark: `python -m benchmarks.service`."""
