"""Quenches and thermal states on the infinite square lattice, with iPEPS."""
