# The triangular Heisenberg antiferromagnet, which has 120° order.
kind: ground
model: heisenberg
lattice: triangular
D: 3
