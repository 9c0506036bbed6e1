# Thermal states on the infinite lattice. Run it with:  ipepsrun thermal THIS_FILE
kind: thermal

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
h_x: 2.5
h_z: 0.01               # a small bias picks the ordered branch below T_c

# The cooling, from beta = 0
beta_max: 0.6
# T_min: 1.5            # in place of beta_max: the lowest temperature; plots are then against T

# Accuracy. The run chooses D, chi, the step and the method to stay within it.
tolerance: 0.003        # of every spin value; rows with a larger error are not trusted
max_minutes: 20         # it then stops, and can be resumed
# D: 4                  # or fix the bond dimension; a list such as [2, 3, 4] makes a sweep

# Results
# measure_at: {from: 0.1, to: 0.6, step: 0.1}    # in beta; or by temperature, as in {T: [4, 3, 2]}
# observables: [susceptibility, "S_ZZ(0,0)", "ZZ@(2,1)"]    # more columns, with error bars
# output: result.h5     # by default the name of this file, with .h5
