"""The jumps of a Lindblad equation, each on one site."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ipepsrun._core.base.tensors import Tensor, adjoint
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.couplings import Coupling, value_at
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import Bosons, LocalSpace, Spin, TwoLevelAtom
from ipepsrun._core.operators.terms import Term

JUMP_NAMES = ("decay", "pump", "dephasing")
# For each kind of site, the operators of the named jumps, in their order.
_NAMED: dict[type[LocalSpace], Callable[..., list[Tensor]]] = {
    Spin: lambda spin: [spin.raising.T, spin.raising, spin.operator("Z")],
    Bosons: lambda bosons: list(map(bosons.operator, "BCN")),
}
_NAMED[TwoLevelAtom] = _NAMED[Spin]


def has_named_jumps(space: LocalSpace) -> bool:
    return type(space) in _NAMED


def jumps_on(model: Model, rates: Mapping[str, Coupling]) -> Model:
    """The jumps as terms on the model's lattice: each has L as its matrix, and its rate."""

    def jump(key: str, rate: Coupling) -> Term:
        name, _, suffix = key.partition("@")
        if name not in JUMP_NAMES:
            return model.term(key, rate)
        matrix = _NAMED[type(model.space)](model.space)[JUMP_NAMES.index(name)]
        return Term(key, rate, model.lattice.sites(suffix).on(model.cell), matrix)

    return replace(model, terms=tuple(jump(*item) for item in rates.items() if item[1]))


def dissipators(jumps: Model, time: float) -> Tensor:
    """Σ γ (LρL† − {L†L, ρ}/2) on each site, as a matrix on the flat ρ."""
    one = np.eye(jumps.space.dim)
    total = np.zeros((jumps.cell.size, one.size, one.size), complex)
    for term in jumps.terms:
        jump, loss = term.matrix, adjoint(term.matrix) @ term.matrix
        matrix = np.kron(jump, jump.conj()) - (np.kron(loss, one) + np.kron(one, loss.T)) / 2
        sites = [site for site in range(jumps.cell.size) if Pair(site) in term.places]
        total[sites] += value_at(term.coupling, time) * matrix
    return total
