# Thermal states around the transition at h_x = 2.5, in ever smaller symmetry-breaking fields.
h_x: 2.5
h_z: [0.0005, 0.001, 0.002, 0.004]
method: ntu
D: [5, 6]
chi: 12
ctm_tol: 1e-5
ctm_max_sweeps: 2000    # convergence is slow where xi is long
dbeta: 0.01
beta_max: 0.82
measure_at: {from: 0.74, to: 0.82, step: 0.01}
