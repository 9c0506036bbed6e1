"""Speed and memory, beside YASTN where it can be imported."""
