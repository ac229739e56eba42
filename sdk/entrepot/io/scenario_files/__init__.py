"""Scenarios as people write them: in YAML, or as the rows of a sheet."""
