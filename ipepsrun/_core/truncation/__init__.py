"""Applying two-site gates, and cutting the bonds back to D."""
