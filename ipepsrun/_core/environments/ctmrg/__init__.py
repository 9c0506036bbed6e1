"""Corner transfer matrix renormalisation of the overlap of two iPEPS."""
