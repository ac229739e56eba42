"""The user's own word on how files become tables, and the steps that are proposed for it."""
