"""The start for a gapped Kitaev model, whose state no descent from a product state reaches.

Its fluxes cost energy only in fourth order, so a state with ordered spins lies very close to it.
"""

from itertools import combinations

import numpy as np

from ipepsrun._core.base.linalg import svd
from ipepsrun._core.base.tensors import Tensor, contract, is_close, real_if_exact
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS


def loop_gas_operators(model: Model) -> list[Tensor] | None:
    """For such a model, the projector onto the states without a flux: (t, s, u, r, d, l).

    Its ground state has none (Lieb). The projector is the sum over all closed loops of the product
    of the Pauli matrices that point out of them (Lee, Kaneko, Okubo and Kawashima,
    arXiv:1901.05786).
    """
    if model.space.dim != 2 or model.further_pairs or model.on_sites.terms:
        return None
    sizes = [np.linalg.norm(model.pair_term(bond, 0.0), 2) for bond in model.bonds]
    if 2 * max(sizes) <= sum(sizes):  # gapless: the network of loops is then too slow to contract
        return None
    operators = []
    for site in range(model.cell.size):
        legs = (model.cell.oriented(Pair.along(site, k)) for k in range(4))
        directions = [k for k, leg in enumerate(legs) if leg in model.bonds]
        if len(directions) != 3 or not (paulis := _pauli_triad(model, site, directions)):
            return None
        tensor = np.zeros((2,) * 5, complex)
        tensor[..., 0, 0, 0] = np.eye(2)
        tensor[..., 0, 1, 1], tensor[..., 1, 0, 1], tensor[..., 1, 1, 0] = paulis
        operators.append(tensor.reshape(2, 2, *(1 + (k in directions) for k in range(4))))
    return operators


def projected(state: IPEPS, operators: list[Tensor]) -> IPEPS:
    """With the tensors of a projected entangled pair operator on its spins."""
    sites = []
    for operator, site in zip(operators, state.sites, strict=True):
        both = contract("tsURDL,saurdl->taUuRrDdLl", operator, site)
        sites.append(both.reshape(*site.shape[:2], *np.multiply(operator.shape, site.shape)[2:]))
    return IPEPS(tuple(sites), state.cell)


def _pauli_triad(model: Model, site: int, directions: list[int]) -> list[Tensor] | None:
    """The right-handed σ¹, σ², σ³, if the term of each bond acts on the site by one of them."""
    paulis = []
    for direction in directions:
        term = model.pair_term(Pair.along(site, direction), 0.0).reshape((2,) * 4)
        left, values, _ = svd(term.swapaxes(1, 2).reshape(4, 4))
        factor = left[:, 0].reshape(2, 2)
        square = factor @ factor
        if not values[1] < 1e-12 * values[0] or abs(np.trace(factor)) > 1e-12:
            return None
        paulis.append(real_if_exact(factor / np.emath.sqrt(square[0, 0])))
    if not all(is_close(a @ b, -b @ a) for a, b in combinations(paulis, 2)):
        return None
    return [*paulis[:2], -1j * paulis[0] @ paulis[1]]
