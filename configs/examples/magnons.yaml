# The magnon of the Ising model in its paramagnetic phase, along Γ–X–M–Γ.
h_x: 5
operator: Z
momenta: {path: [[0, 0], [1, 0], [1, 1], [0, 0]], points: 4}
t_max: 3
tolerance: 0.5      # which Γ, with its large weight, keeps up to the end
