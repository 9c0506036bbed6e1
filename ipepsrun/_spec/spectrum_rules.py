"""The rules of a spectrum: its momenta must fit a cell, and its start must be an equilibrium."""

from fractions import Fraction
from itertools import product
from math import ceil, floor, hypot

import numpy as np

from ipepsrun._core.base.tensors import adjoint, is_close
from ipepsrun._core.dynamics.start import Origin
from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.geometry.tiling import MOST_TENSORS
from ipepsrun._core.geometry.unit_cell import common_cell
from ipepsrun._core.geometry.wave_vector import WaveVector
from ipepsrun._core.operators.catalogue import lattice_of, space_of, wave_of
from ipepsrun._core.operators.product_state import OPEN_START
from ipepsrun._spec.draft import Draft
from ipepsrun._spec.keys import head
from ipepsrun._spec.operator_rules import SITE_KEYS
from ipepsrun._wording import listed

_SUGGESTED = 3


def check_momenta(draft: Draft) -> None:
    """It builds no model, as the search for a cell that is far too large has no end."""
    places = product(draft.values("momentum"), draft.values("lattice"), draft.values("cell"))
    for momentum, lattice, cell in places:
        keys = {"lattice": lattice, "cell": cell}
        if momentum and (reason := _why_misfit(momentum, keys)):
            draft.refuse("momenta", reason)
            draft.refused.add("momentum")
            return


def check_spectrum(draft: Draft) -> None:
    if "operator" not in draft.choices:
        return
    starts = (s for key in draft.choices if head(key) == "initial" for s in draft.values(key))
    is_thermal = any(beta is not None for beta in draft.values("beta"))
    if is_thermal and any(s != OPEN_START and not isinstance(s, Origin) for s in starts):
        cause = "it picks a branch of the ground state, and beta asks for a thermal state"
        draft.refuse("initial", f"{cause}. Remove one of the two.")
    for spec in draft.specs(*SITE_KEYS, "operator"):
        matrix = space_of(spec.for_the_core).operator(spec.operator)
        if not is_close(matrix, adjoint(matrix)):
            remedy = "Give its Hermitian part as a matrix under `operators`"
            draft.refuse("operator", f"{spec.operator} is not Hermitian. {remedy}.")
            return
        if is_close(matrix, matrix[0, 0] * np.eye(len(matrix))):
            draft.refuse("operator", f"{spec.operator} is a constant, and has no spectrum.")
            return


def _why_misfit(momentum: WaveVector, keys: dict[str, object]) -> str | None:
    if momentum.y and not LATTICES[str(keys["lattice"])].has_loops:
        return f"the chain runs along x, so write [{momentum.x}, 0] in place of {momentum}."
    if _fits(momentum, keys):
        return None
    near = {
        WaveVector(Fraction(right(momentum.x * n), n), Fraction(down(momentum.y * n), n))
        for n, right, down in product(range(1, MOST_TENSORS + 1), (floor, ceil), (floor, ceil))
    }
    ranked = sorted(near, key=lambda q: (hypot(q.x - momentum.x, q.y - momentum.y), q.x, q.y))
    fitting = [str(each) for each in ranked if _fits(each, keys)][:_SUGGESTED]
    typed = "[{qx:.6g}, {qy:.6g}]".format_map(momentum.columns)
    remedy = f"The nearest that fit are {listed(fitting, 'and')}" if fitting else "Shrink the cell"
    return f"the wave of {typed} needs a cell of more than {MOST_TENSORS} tensors. {remedy}."


def _fits(momentum: WaveVector, keys: dict[str, object]) -> bool:
    wave = wave_of(keys | {"momentum": momentum})
    if not wave or wave.order > MOST_TENSORS:
        return False
    return common_cell(lattice_of(keys).least_cell, wave.period).size <= MOST_TENSORS
