"""How the searches share threads and time, and report their progress."""
