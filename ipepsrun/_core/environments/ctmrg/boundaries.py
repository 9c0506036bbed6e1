"""Environments at χ = 1 from which a contraction reaches a chosen fixed point."""

from contextlib import suppress
from math import prod

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.geometry.unit_cell import LEFT, RIGHT, BySide
from ipepsrun._core.states.ipeps import IPEPS


def polarised_boundary(state: IPEPS, densities: Tensor) -> CtmEnvironment:
    """The boundary whose spins are weighted with one density matrix for each site."""
    if not np.iscomplexobj(state.sites[0]):
        densities = densities.real

    def message(site: int, direction: int) -> Tensor:
        beyond = state.cell.neighbour(site, direction) % len(state.sites)
        tensor = state.tensor(beyond, direction)
        ket = contract("ts,snurdl->tnurdl", densities[beyond], tensor)
        return _unit(contract("tnurdl,tnurDl->dD", ket, tensor.conj()))

    return CtmEnvironment.of_messages(BySide.of(state.cell, message))


def chain_boundary(network: Network, near: CtmEnvironment) -> CtmEnvironment | None:
    """The leading eigenvectors of the transfer matrix of a chain; None if they are not found."""
    messages = {side: near.edges[side][0, :, :, 0] for side in near.cell.sides}
    for direction in RIGHT, LEFT:
        message = _leading_message(network, direction, messages[0, direction])
        if message is None:
            return None
        for site in near.cell.line(0, direction + 2):
            messages[site, direction] = _unit(message)
            message = _passed(network, site, direction, messages[site, direction])
    return CtmEnvironment.of_messages(BySide(near.cell, messages.values()))


def _leading_message(network: Network, direction: int, guess: Tensor) -> Tensor | None:
    """What site 0 receives from `direction`, (ket, bra), in the phase of `guess`."""

    def transfer(vector: Tensor) -> Tensor:
        message = vector.reshape(guess.shape)
        for site in network.cell.line(0, direction + 2):
            message = _passed(network, site, direction, message)
        return message.ravel()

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


def _passed(network: Network, site: int, direction: int, message: Tensor) -> Tensor:
    """What a site of the chain hands on of a message from `direction`: (d, D)."""
    ket, bra = (layer[site, direction][:, :, 0, :, 0] for layer in (network.ket, network.bra))
    return contract("pUd,pUD->dD", contract("uU,pud->pUd", message, ket), bra)


def _unit(message: Tensor) -> Tensor:
    return message / (norm(message) or 1.0)
