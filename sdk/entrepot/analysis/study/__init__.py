"""The questions that a design study asks of a network and its plans."""
