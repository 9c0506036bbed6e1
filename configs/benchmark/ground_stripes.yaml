# The J1-J2 model on the square lattice, in its striped phase.
kind: ground
model: heisenberg
J2: 0.7
D: 3
