"""Cutting enlarged bonds back to D."""
