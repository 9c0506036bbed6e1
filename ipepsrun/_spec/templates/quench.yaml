# A sudden quench on the infinite lattice. Run it with:  ipepsrun quench THIS_FILE
kind: quench

# The Hamiltonian
#   ising:   H = -J sum ZZ - sum (h_x X + h_y Y + h_z Z), with Pauli matrices
#   xxz:     H = sum [J_xy (SxSx + SySy) + J_z SzSz] - sum (h_x Sx + h_y Sy + h_z Sz)
#   custom:  any terms on sites and bonds, as in  terms: {ZZ: -1, X: -2.5}
#   The manual also has heisenberg, bose_hubbard, rydberg, circuit and your own operators.
model: ising
spin: 1/2               # or 1, 3/2, 2
lattice: square         # or triangular, kagome, honeycomb, chain
# cell: AB/CD           # which sites are equivalent; or a size, such as 3x3
J: 1
# J2: 0.5               # as J, on second neighbours; J3 is on third ones
h_x: 3.04438            # the critical field; a ramp is written {t: [0, 0.8], value: [6, 2]}
h_z: 0

# The evolution
initial: +x             # +x, -x, +y, -y, +z, -z, neel, stripe, {theta: 1.2, phi: 0}, or {from: FILE}
t_max: 0.4
# jumps: {decay: 0.5}   # for an open system; also pump and dephasing

# Accuracy. The run chooses D, chi, the step and the method to stay within it.
tolerance: 0.003        # of every spin value; rows with a larger error are not trusted
max_minutes: 20         # it then stops, and can be resumed
# D: 4                  # or fix the bond dimension; a list such as [2, 3, 4] makes a sweep

# Results
# measure_at: {from: 0.1, to: 0.4, step: 0.1}
# correlators: {ZZ: 6}  # at the distances 1 to 6, in every row
# observables: [ZZ@row, "S_ZZ(0,0)", loschmidt, site_entropy]    # more columns, with error bars
# output: result.h5     # by default the name of this file, with .h5
