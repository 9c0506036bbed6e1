"""Environments at χ = 1 from which a contraction reaches a chosen fixed point."""

from contextlib import suppress
from math import prod

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.states.ipeps import IPEPS, LEFT, RIGHT, BySide
from ipepsrun._core.base.tensors import Tensor, contract, norm


def polarised_boundary(state: IPEPS, densities: Tensor) -> CtmEnvironment:
    """The boundary whose spins are weighted with one density matrix for each sublattice."""
    if not np.iscomplexobj(state.sites[0]):
        densities = densities.real

    def edge(sublattice: int, direction: int) -> Tensor:
        site = state.site(sublattice + 1, direction)
        ket = contract("ts,snurdl->tnurdl", densities[1 - sublattice], site)
        return contract("tnurdl,tnurDl->dD", ket, site.conj())

    return _of_messages([edge(*position) for position in state.layer().positions()])


def chain_boundary(network: Network, near: CtmEnvironment) -> CtmEnvironment | None:
    """The leading eigenvectors of the transfer matrix of a chain; None if they are not found."""
    messages = [edge[0, :, :, 0] for edge in near.edges]
    for direction in RIGHT, LEFT:
        on_a = _leading_message(network, direction, messages[direction])
        if on_a is None:
            return None
        messages[direction], messages[4 + direction] = on_a, _passed(network, 0, direction, on_a)
    return _of_messages(messages)


def _leading_message(network: Network, direction: int, guess: Tensor) -> Tensor | None:
    """What A receives from `direction`, (ket, bra), in the phase of `guess`."""

    def transfer(vector: Tensor) -> Tensor:
        on_b = _passed(network, 0, direction, vector.reshape(guess.shape))
        return _passed(network, 1, direction, on_b).ravel()

    size, dtype = prod(guess.shape), np.result_type(guess, *network.ket)
    matrix = LinearOperator((size, size), transfer, dtype=dtype)
    with suppress(ArpackError):
        if size > 20:  # the least number of vectors that ARPACK works with
            values, vectors = eigs(matrix, 2, v0=guess.ravel().astype(dtype))
        else:
            values, vectors = np.linalg.eig(matrix @ np.eye(size))
        leading: Tensor = vectors[:, abs(values).argmax()].reshape(guess.shape)
        leading = leading * np.vdot(leading, guess)
        return leading if dtype.kind == "c" else leading.real
    return None


def _passed(network: Network, sublattice: int, direction: int, message: Tensor) -> Tensor:
    """What a site of the chain hands on of a message from `direction`: (d, D)."""
    ket, bra = (layer[sublattice, direction][:, :, 0, :, 0] for layer in (network.ket, network.bra))
    return contract("pUd,pUD->dD", contract("uU,pud->pUd", message, ket), bra)


def _of_messages(messages: list[Tensor]) -> CtmEnvironment:
    edges = BySide(message[None, :, :, None] / (norm(message) or 1.0) for message in messages)
    return CtmEnvironment.of(BySide(np.ones((1, 1)) for _ in messages), edges)
