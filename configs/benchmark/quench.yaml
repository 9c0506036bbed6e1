# The cheapest settings found that give x within 1e-3 at the six times.
h_x: 3.04438
method: ntu
D: 5
chi: 10
dtau: 0.02
t_max: 0.6
measure_at: {from: 0.1, to: 0.6, step: 0.1}
