"""The energy of one tensor with the symmetry of the square, and its gradient, by hand.

This CTMRG keeps the leading eigenvectors of one enlarged corner, so it is short enough to be
walked backwards. A `bar` is the derivative of the energy by the tensor of that name. Nothing is
conjugated on the way: the corner of a complex tensor is symmetric, and not Hermitian.

    corner --b-- edge -- y        corner: diagonal
      |a          |u              edge:   (a, b, u)
     edge --l-- double -- r       double: (u, r, d, l), each leg a ket and a bra
      |           |
      x           d               enlarged corner: (x, d, y, r)
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import eigh, require_finite
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.states.ipeps import symmetrised

_BROADENING = 1e-12  # of differences of eigenvalues, over the largest
_NOISE = 1e-12  # smaller eigenvalues are dropped
_MULTIPLET = 1e-6  # χ does not cut between eigenvalues that are this close
_MOST_SWEEPS, _KEPT_SWEEPS = 200, 60


class Boundary(NamedTuple):
    corner: Tensor  # its diagonal
    edge: Tensor


class _Sweep(NamedTuple):
    before: Boundary
    values: Tensor  # all eigenvalues of the enlarged corner, largest first
    vectors: Tensor
    kept: int
    edge_norm: float


class EnergyAndGradient(NamedTuple):
    energy: float  # per site
    gradient: Tensor  # dE = Re Σ conj(gradient) · d(site)
    metric: Tensor  # the lattice without one site, as a matrix (bra, ket), for a norm of 1
    boundary: Boundary


def energy_and_gradient(
    site: Tensor, bond: Tensor, chi: int, start: Boundary | None = None, tolerance: float = 1e-7
) -> EnergyAndGradient:
    """For a `site` (spin, up, right, down, left) and the `bond` term (A′, B′, A, B)."""
    size = site.shape[1] ** 2
    pair = contract("surdl,SURDL->sSuUrRdDlL", site, site.conj())
    pair = pair.reshape(len(site), len(site), *(size,) * 4)
    double = np.einsum("ssurdl->urdl", pair)
    boundary = start or _traced(double)
    sweeps: deque[_Sweep] = deque(maxlen=_KEPT_SWEEPS)
    for _ in range(_MOST_SWEEPS):
        boundary, sweep = _swept(boundary, double, chi)
        sweeps.append(sweep)
        if _change(boundary, sweep.before) < tolerance and len(sweeps) >= _reach(
            boundary, tolerance
        ):
            break
    energy, pair_bar, bar, ring = _energy_backwards(boundary, pair, bond)
    double_bar = np.zeros_like(pair_bar[0, 0])
    for sweep in reversed(sweeps):
        bar, term = _sweep_backwards(sweep, double, bar)
        double_bar += term
    pair_bar = pair_bar + np.multiply.outer(np.eye(len(site)), double_bar)
    legs = (site.shape[1],) * 8
    by_layer = pair_bar.reshape(*pair.shape[:2], *legs)
    of_bra = contract("sSuUrRdDlL,surdl->SURDL", by_layer, site)
    of_ket = contract("sSuUrRdDlL,SURDL->surdl", by_layer, site.conj())
    metric = (ring / np.sum(ring * double)).reshape(legs).transpose(1, 3, 5, 7, 0, 2, 4, 6)
    return EnergyAndGradient(
        energy, symmetrised(of_bra + of_ket.conj()), metric.reshape(size**2, -1), boundary
    )


def _traced(double: Tensor) -> Boundary:
    closed = np.eye(round(len(double) ** 0.5)).ravel()
    return Boundary(np.ones(1), (double @ closed @ closed @ closed).reshape(1, 1, -1))


def _change(new: Boundary, old: Boundary) -> float:
    sizes = np.zeros((2, max(len(new.corner), len(old.corner))))
    sizes[0, : len(new.corner)], sizes[1, : len(old.corner)] = abs(new.corner), abs(old.corner)
    return norm(sizes[0] - sizes[1])


def _reach(boundary: Boundary, tolerance: float) -> float:
    """The sweeps over which a change of one site still shows: the gradient needs them all.

    The second weight of the corner stands in for the second eigenvalue of the transfer matrix.
    """
    decay = min(abs(boundary.corner[1:2]).sum() ** 0.5 * 1.2, 0.9)
    return min(np.log(tolerance) / np.log(max(decay, 1e-3)) / 2 + 1, _KEPT_SWEEPS)


def _angle(boundary: Boundary) -> tuple[Tensor, Tensor]:
    """The left edge with the corner, (x, b, l), and that with the top edge: (x, l, y, u)."""
    left = boundary.edge * boundary.corner[:, None]
    return left, contract("xbl,byu->xlyu", left, boundary.edge)


def _swept(boundary: Boundary, double: Tensor, chi: int) -> tuple[Boundary, _Sweep]:
    require_time_left()
    enlarged = contract("xlyu,urdl->xdyr", _angle(boundary)[1], double)
    values, vectors = _diagonalised(enlarged.reshape(len(enlarged) * len(double), -1))
    sizes = abs(values / values[0])
    kept = min(chi, int(np.count_nonzero(sizes > _NOISE)))
    while 1 < kept < len(sizes) and sizes[kept] > (1 - _MULTIPLET) * sizes[kept - 1]:
        kept -= 1
    projector = vectors[:, :kept].reshape(-1, len(double), kept)
    edge = contract("pbrd,brq->pqd", _grown_edge(boundary.edge, projector, double), projector)
    edge, edge_norm = (edge + edge.swapaxes(0, 1)) / 2, norm(edge)
    new = Boundary(values[:kept] / abs(values[0]), edge / edge_norm)
    return new, _Sweep(boundary, values, vectors, kept, edge_norm)


def _grown_edge(edge: Tensor, projector: Tensor, double: Tensor) -> Tensor:
    return contract("plbu,urdl->pbrd", contract("alp,abu->plbu", projector, edge), double)


def _diagonalised(matrix: Tensor) -> tuple[Tensor, Tensor]:
    """Eigenvalues by falling size, and eigenvectors with Vᵀ V = 1."""
    require_finite(matrix, "the corner")
    values, vectors = eigh(matrix) if np.isrealobj(matrix) else np.linalg.eig(matrix + matrix.T)
    order = np.argsort(-abs(values), kind="stable")
    values, vectors = values[order], vectors[:, order]
    if np.isrealobj(matrix):
        return values, vectors
    for n in range(len(values)):  # within a multiplet they are not orthogonal by themselves
        vectors[:, n] -= vectors[:, :n] @ (vectors[:, :n].T @ vectors[:, n])
        vectors[:, n] /= np.sqrt(vectors[:, n] @ vectors[:, n])
    return values / 2, vectors


def _energy_backwards(
    boundary: Boundary, pair: Tensor, bond: Tensor
) -> tuple[float, Tensor, Boundary, Tensor]:
    """The energy, the bars of `pair` and of the boundary, and the lattice without one site."""
    left, angle = _angle(boundary)
    around = contract("xlyu,zxd->zyudl", angle, left)  # the left half without its site
    half = contract("zyudl,sSurdl->sSzyr", around, pair)
    density = contract("sSzyr,tTzyr->STst", half, half)
    total = np.einsum("stst->", density)
    energy = 2 * np.sum(bond * density) / total
    identity = np.eye(len(pair) ** 2).reshape(bond.shape)
    half_bar = 2 * contract("STst,tTzyr->sSzyr", (2 * bond - energy * identity) / total, half)
    pair_bar = contract("sSzyr,zyudl->sSurdl", half_bar, around)
    around_bar = contract("sSzyr,sSurdl->zyudl", half_bar, pair)
    bar = _angle_backwards(
        boundary,
        contract("zyudl,zxd->xlyu", around_bar, left),
        contract("zyudl,xlyu->zxd", around_bar, angle),
    )
    ring = contract("zyudl,zyr->urdl", around, left * boundary.corner[:, None, None])
    return float(energy.real), pair_bar, bar, ring


def _angle_backwards(boundary: Boundary, angle_bar: Tensor, left_bar: Tensor | float) -> Boundary:
    """The bars of the edge and of the corner, which is a whole matrix there."""
    corner, edge = boundary
    left_bar = left_bar + contract("xlyu,byu->xbl", angle_bar, edge)
    edge_bar = contract("xbl,xlyu->byu", edge * corner[:, None], angle_bar)
    edge_bar = edge_bar + left_bar * corner[:, None]
    return Boundary(contract("xal,xbl->ab", edge, left_bar), edge_bar)


def _sweep_backwards(sweep: _Sweep, double: Tensor, bar: Boundary) -> tuple[Boundary, Tensor]:
    """From the bars after a sweep to those before it, and its part of the bar of `double`.

    The projector varies only between kept and dropped states. Turns among the kept are a gauge.
    """
    require_time_left()
    (_, edge), kept = sweep.before, sweep.kept
    inside, outside = sweep.vectors[:, :kept], sweep.vectors[:, kept:]
    projector = inside.reshape(-1, len(double), kept)
    new_edge_bar = (bar.edge + bar.edge.swapaxes(0, 1)) / (2 * sweep.edge_norm)
    projected = contract("alp,abu->plbu", projector, edge)
    grown = contract("plbu,urdl->pbrd", projected, double)
    projector_bar = 2 * contract("pbrd,pqd->brq", grown, new_edge_bar).reshape(-1, kept)
    grown_bar = contract("pqd,brq->pbrd", new_edge_bar, projector)
    double_bar = contract("plbu,pbrd->urdl", projected, grown_bar)
    edge_bar = contract("alp,plbu->abu", projector, contract("pbrd,urdl->plbu", grown_bar, double))

    scale = abs(sweep.values[0])
    gaps = (sweep.values[:kept] - sweep.values[kept:, None]) / scale
    mixing = (outside.T @ projector_bar) * gaps.conj() / (abs(gaps) ** 2 + _BROADENING**2)
    enlarged_bar = (inside @ bar.corner + outside @ mixing) @ inside.T / scale
    enlarged_bar = ((enlarged_bar + enlarged_bar.T) / 2).reshape(projector.shape[:2] * 2)
    double_bar = double_bar + contract("xlyu,xdyr->urdl", _angle(sweep.before)[1], enlarged_bar)
    before = _angle_backwards(sweep.before, contract("xdyr,urdl->xlyu", enlarged_bar, double), 0.0)
    return Boundary(before.corner, before.edge + edge_bar), double_bar


def gradient_entries(bond: int, chi: int) -> int:
    """What `energy_and_gradient` holds at once: the kept sweeps, and the metric."""
    return (_KEPT_SWEEPS + 12) * (chi * bond**2) ** 2 + 30 * bond**8
