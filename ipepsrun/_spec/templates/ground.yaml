# A ground state on the infinite lattice. Run it with:  ipepsrun ground THIS_FILE
kind: ground

# The Hamiltonian
#   ising:   H = -J sum ZZ - sum (h_x X + h_y Y + h_z Z), with Pauli matrices
#   xxz:     H = sum [J_xy (SxSx + SySy) + J_z SzSz] - sum (h_x Sx + h_y Sy + h_z Sz)
#   custom:  any terms on sites and bonds, as in  terms: {ZZ: -1, X: -2.5}
model: ising
spin: 1/2               # or 1, 3/2, 2
lattice: square         # or triangular, kagome, honeycomb, chain
# cell: AB/CD           # which sites are equivalent; or a size, such as 3x3
J: 1
# J2: 0.5               # as J, on second neighbours; J3 is on third ones
h_x: 2.5                # a range such as {from: 1, to: 4, step: 0.5} makes a sweep
h_z: 0

# The start. Left out, several starts and cells compete, and `ipepsrun info` names the winner.
# initial: +z           # picks a branch; so does {from: other.h5}
# initial: [previous, next]    # in a sweep: from each neighbour, for both branches of a transition

# Accuracy. The run chooses D and chi to stay within it.
tolerance: 0.003        # of every spin value; a result with a larger error is not trusted
max_minutes: 20         # it then stops, and can be resumed
# D: 4                  # or fix the bond dimension; a list such as [2, 3, 4] makes a sweep

# The last row is the result. `ipepsrun extrapolate` gives its limit of infinite D.
# observables: ["S_ZZ(0,0)", "ZZ@(2,1)", site_entropy]    # more columns, with error bars
# output: result.h5     # by default the name of this file, with .h5
