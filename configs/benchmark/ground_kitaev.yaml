# The isotropic Kitaev model, whose exact energy is −0.78730.
kind: ground
lattice: honeycomb
terms: {XX@1: -1, YY@2: -1, ZZ@3: -1}
D: 4
