"""Whole runs against exact results."""
