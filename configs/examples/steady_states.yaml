# The dissipative Ising model of Rydberg atoms, with V = 4 |J| = 5 times the rate of decay.
J: -1.25
h_x: [0.5, 0.75, 1, 1.25, 1.5, 4, 4.5, 5, 6]    # the fields in between are out of reach
jumps: {decay: 1}
initial: -z
until: steady
t_max: 40
tolerance: 0.02
max_minutes: 4
