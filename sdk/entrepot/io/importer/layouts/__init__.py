"""From tables as people lay them out to a row for each fact."""
