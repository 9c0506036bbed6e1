h_x: 2.9
h_z: 0.01
D: [2, 3, 4, 5]
beta_max: 2
