"""Reads tables as other people lay them out: their headings, layouts, dates and places."""
