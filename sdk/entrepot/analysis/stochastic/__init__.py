"""The scenarios of a hedge: reading them, checking them, and making each one's problem."""
