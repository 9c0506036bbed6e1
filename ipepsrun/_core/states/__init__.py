"""The iPEPS, and the reduced density matrices that are read from it."""
