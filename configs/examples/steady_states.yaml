# The dissipative Ising model of Rydberg atoms, with V = 4 |J| = 5 times the rate of decay.
J: -1.25
h_x: {from: 0.5, to: 1.5, step: 0.25}
jumps: {decay: 1}
initial: -z
until: steady
t_max: 40
tolerance: 0.02
