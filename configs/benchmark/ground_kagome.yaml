# The Heisenberg antiferromagnet on the kagome lattice.
kind: ground
model: heisenberg
lattice: kagome
D: 3
