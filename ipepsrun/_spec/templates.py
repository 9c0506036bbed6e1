"""The commented specs that `ipepsrun init` prints."""

_MODEL = """\
# The Hamiltonian
#   ising:   H = -J sum ZZ - sum (h_x X + h_y Y + h_z Z), with Pauli matrices
#   xxz:     H = sum [J_xy (SxSx + SySy) + J_z SzSz] - sum (h_x Sx + h_y Sy + h_z Sz)
#   custom:  any Pauli strings on sites and bonds, as in  terms: {ZZ: -1, X: -2.5}
model: ising
J: 1
"""

_ACCURACY = """\
# Accuracy
D: 2                    # bond dimension; a list such as [2, 3, 4] makes a sweep
chi: auto               # bond dimension of the environment; auto lets it adapt
method: variational     # variational (the best at a given D), full, or ntu (the fastest)
tolerance: 0.01         # rows with a larger estimated error are marked as not trusted
stop_at_error: never    # a number ends the run once the error exceeds it

# Results
measure_every: 1        # steps between measurements
# output: result.h5     # by default the name of this file, with .h5
"""

_QUENCH = f"""\
# A sudden quench on the infinite square lattice. Run it with:  ipepsrun quench THIS_FILE
kind: quench

{_MODEL}\
h_x: 3.04438            # the critical field; a ramp is written {{t: [0, 0.8], value: [6, 2]}}
h_z: 0

# The evolution
initial: +x             # +x, -x, +y, -y, +z, -z, neel, or {{theta: 1.2, phi: 0}} in radians
t_max: 0.15
dtau: 0.01              # the time step
order: 2                # of the Trotter step: 2 or 4

{_ACCURACY}"""

_THERMAL = f"""\
# Thermal states on the infinite square lattice. Run it with:  ipepsrun thermal THIS_FILE
kind: thermal

{_MODEL}\
h_x: 2.5
h_z: 0.01               # a small bias picks the ordered branch below T_c

# The cooling, from beta = 0
beta_max: 0.2
dtau: 0.01              # beta advances by 2 dtau a step

{_ACCURACY}"""


def template(kind: str) -> str:
    """A short spec of this kind that runs as it is. It is ASCII, so any shell can redirect it."""
    return {"quench": _QUENCH, "thermal": _THERMAL}[kind]
