"""What a problem means: its schema, what it leaves implicit, and whether it is valid."""
