"""The paper's three studies, run again."""
