"""Local search on which sites are open, and on which of them serves each customer."""
