# The quench of tests/reference/quench_bose_hubbard.csv, with automatic settings.
model: bose_hubbard
U: 20
t_max: 0.25
measure_at: {from: 0.025, to: 0.25, step: 0.025}
tolerance: 3e-3
