"""Ground states: several starts compete, each descending along the gradient of the energy."""
