# The triangular Heisenberg antiferromagnet in a field, up to its saturation at h_z = 4.5.
kind: ground
model: heisenberg
lattice: triangular
cell: ABC/BCA/CAB
h_z: [0, 0.5, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 4.6]
D: 2
