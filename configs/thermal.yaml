# ipepsrun thermal configs/thermal.yaml
# Cooling through the transition near beta = 0.79, which the small h_z rounds off.
h_x: 2.5
h_z: 0.01
D: 3
beta_max: 1.2
