"""Figures: what is drawn, what it is called, and the command."""
