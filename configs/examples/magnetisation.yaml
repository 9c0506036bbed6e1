# The triangular antiferromagnet with an easy axis, in a field. It saturates at h_z = 3.45.
kind: ground
model: xxz
J_xy: 0.3
lattice: triangular
cell: ABC/BCA/CAB
h_z: [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 3.75]
D: 2
tolerance: 0.02
