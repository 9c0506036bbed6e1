"""The numerical core: arrays and option objects go in, arrays and diagnostics come out."""
