"""Step 4: the searches for plans and bounds, and what they share."""
