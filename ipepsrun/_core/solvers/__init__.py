"""Runs as their callers see them: with given settings, with their own, or as a search."""
