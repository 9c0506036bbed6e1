"""Independent truths for the tests. Nothing here imports ipepsrun."""
