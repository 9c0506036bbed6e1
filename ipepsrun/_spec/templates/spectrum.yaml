# The dynamical structure factor. Run it with:  ipepsrun spectrum THIS_FILE
kind: spectrum

# The Hamiltonian, as in a quench
model: ising            # or xxz, heisenberg, bose_hubbard, rydberg; or give terms
lattice: square         # or triangular, kagome, honeycomb, chain
J: 1
h_x: 5

# The state. Without these keys, the run finds the ground state.
# beta: 0.2             # a thermal state; 0 is infinite temperature
# initial: {from: FILE} # a stored ground or thermal state of the same Hamiltonian

# What is measured
operator: Z             # on one site
momenta: [[1, 1]]       # in units of pi; or {path: [[0, 0], [1, 0], [1, 1], [0, 0]], points: 4}
t_max: 1                # a line of S(q, omega) is about 7 / t_max wide

# Accuracy
tolerance: 0.2          # of the correlation in time; only the times within it enter a spectrum
max_minutes: 20         # for each momentum; it then stops, and can be resumed
