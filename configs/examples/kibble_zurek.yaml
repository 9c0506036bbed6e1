# A linear ramp from 5 h0, where +x is close to the ground state, to the critical field h0.
h_x: {t: [0, 0.4], value: [15.2219, 3.04438]}
t_max: 0.4
method: ntu
D: 6
measure_every: 5
