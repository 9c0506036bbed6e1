"""The gauge of the bonds, for tensors that come from elsewhere."""

from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import ReducedBond
from ipepsrun._core.truncation.bond_fit import split

_ROUNDS = 8  # each evens out a bond exactly, and disturbs the other three less than the last did


def balanced(state: IPEPS) -> IPEPS:
    """The same state, with the weight of each bond state shared evenly between its two ends.

    In a lopsided gauge the entries that matter can lie below the rounding of the others.
    """
    if state.symmetric:  # both ends are alike already
        return state
    for direction in [*range(4)] * _ROUNDS:
        bond = ReducedBond.of(state, direction)
        state = bond.state(split(bond.reduced.joined(), bond.reduced.rank)).normalised()[0]
    return state
