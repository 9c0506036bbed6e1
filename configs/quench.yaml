# ipepsrun quench configs/quench.yaml
# All spins start along +x, and the field drops to the quantum critical point.
h_x: 3.04438
D: 3
t_max: 0.4
