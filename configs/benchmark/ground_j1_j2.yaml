# The J1-J2 model on the square lattice, where it is most frustrated.
kind: ground
model: heisenberg
J2: 0.5
D: 3
