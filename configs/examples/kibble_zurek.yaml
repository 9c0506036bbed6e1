# A ramp from deep in the paramagnet to the critical field h0.
# +x is the ground state only at an infinite field, so a first, fast leg prepares that of 3 h0.
h_x: {t: [0, 0.4, 0.8], value: [30, 9.13314, 3.04438]}
t_max: 0.8
dtau: 0.005
method: ntu
D: 5
measure_every: 10
