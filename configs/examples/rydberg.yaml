# A Rydberg array is swept from its empty state into the checkerboard phase.
model: rydberg
V: 6
range: 2
Omega: {t: [0, 0.2], value: [0, 2.5]}
detuning: {t: [0, 1.2], value: [-1, 5]}
t_max: 1.2
tolerance: 0.02
measure_at: {from: 0.05, to: 1.2, step: 0.05}
correlators: {ZZ: 4}
