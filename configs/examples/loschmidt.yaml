# A dynamical phase transition: the ordered Ising state is quenched deep into the paramagnet.
h_x: 6
initial: +z
t_max: 0.6
tolerance: 0.005
measure_at: {from: 0.01, to: 0.6, step: 0.01}
observables: [loschmidt]
