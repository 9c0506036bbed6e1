# The circuit of tests/reference/circuit_kicked_ising.csv, with automatic settings.
circuit:
  kick: {X: 0.3}
  couple: {ZZ: -0.7853981633974483}  # −π/4
initial: +z
t_max: 4
tolerance: 1e-3
