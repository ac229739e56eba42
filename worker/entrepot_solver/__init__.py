"""Problem in, plans and bounds out."""
