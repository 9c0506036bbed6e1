h_x: 2.5
h_z: 0.01
D: [2, 3, 4, 5]
beta_max: 1.6
