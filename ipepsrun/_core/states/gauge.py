"""The gauge of the bonds, for tensors that come from elsewhere."""

from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import ReducedBond, split

_ROUNDS = 8  # each evens out a bond exactly, and disturbs the other three less than the last did


def balanced(state: IPEPS) -> IPEPS:
    """The same state, with the weight of each bond state shared evenly between its two ends.

    In a lopsided gauge the entries that matter can lie below the rounding of the others.
    """
    if state.cell.is_symmetric:  # both ends are alike already
        return state
    for pair in state.cell.bonds * _ROUNDS:
        bond = ReducedBond.of(state, pair)
        even = split(bond.reduced.joined(), bond.reduced.rank)
        state = state.with_tensors(bond.tensors(even)).normalised()[0]
    return state
