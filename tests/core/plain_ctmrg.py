"""Textbook CTMRG for any unit cell, sharing no code with the tuned one.

Ket and bra are fused into one tensor (up, right, down, left). A move absorbs one column on the
left, with projectors from the full SVD of the left half of the lattice; then the lattice is turned.
"""

from functools import reduce

import numpy as np

CHECKERBOARD = [[1] * 4, [0] * 4]


def rectangle(width, height):
    """The neighbours in a cell whose sites are numbered row by row."""
    return [
        [
            (y + dy) % height * width + (x + dx) % width
            for dx, dy in ((0, -1), (1, 0), (0, 1), (-1, 0))
        ]
        for y in range(height)
        for x in range(width)
    ]


def einsum(legs, *tensors):
    return np.einsum(legs, *tensors, optimize=("greedy", 2**24))


def fuse(bra, ket, operator=None):
    """The double tensor of two sites (spin, ancilla, up, right, down, left)."""
    operator = np.eye(2) if operator is None else operator
    double = einsum("saurdl,Ss,SaURDL->uUrRdDlL", ket, operator, bra.conj())
    return double.reshape(np.multiply(ket.shape[2:], bra.shape[2:]))


class PlainCtmrg:
    """Around a site s, clockwise: corners[s][0] at the upper left, edges[s][0] above, and so on.

    Corners have legs (in, out), and edges (in, site, out).
    """

    def __init__(self, bra, ket, chi, sweeps=60, neighbours=CHECKERBOARD):
        """`neighbours[s]` are the sites above, right of, below and left of the site s."""
        self.chi, self.neighbours = chi, [list(ring) for ring in neighbours]
        self.bras, self.kets = (
            [state.sites[s % len(state.sites)] for s in range(len(neighbours))]
            for state in (bra, ket)
        )
        self.sites = [fuse(b, k) for b, k in zip(self.bras, self.kets, strict=True)]
        self.corners = [[np.ones((1, 1))] * 4 for _ in neighbours]
        self.edges = [
            [np.eye(k.shape[leg], b.shape[leg]).reshape(1, -1, 1) for leg in range(2, 6)]
            for b, k in zip(self.bras, self.kets, strict=True)
        ]
        watched = np.inf
        for _ in range(sweeps):
            for _ in range(4):
                self._absorb_left_column()
                self.turn()
            previous, watched = watched, self.row_value([np.diag([1.0, 0.0])] * 2)
            if abs(watched - previous) < 1e-13:
                return
        raise ArithmeticError(f"plain CTMRG has not converged in {sweeps} sweeps")

    def turn(self):
        """What was on the right is now on top."""
        self.sites = [np.moveaxis(site, 0, -1) for site in self.sites]
        self.bras, self.kets = ([np.moveaxis(t, 2, -1) for t in x] for x in (self.bras, self.kets))
        self.neighbours = [ring[1:] + ring[:1] for ring in self.neighbours]
        self.corners = [ring[1:] + ring[:1] for ring in self.corners]
        self.edges = [ring[1:] + ring[:1] for ring in self.edges]

    def row_value(self, operators, start=0):
        """The expectation of one operator a site along a row, from the sublattice `start`."""
        return self._row(operators, start) / self._row([None] * len(operators), start)

    def log_value_per_site(self):
        """The growth of a strip of height 1 with its length, over that of a strip of height 0."""
        with_row, without = self._transfer_matrix(True), self._transfer_matrix(False)
        return np.log(_radius(with_row) / _radius(without)) / len(self._period())

    def correlation_length_along_rows(self):
        second, first = np.sort(abs(np.linalg.eigvals(self._transfer_matrix(False))))[-2:]
        return len(self._period()) / np.log(first / second)

    def _transfer_matrix(self, with_row):
        """One period of the upper and the lower edges, with a row of sites between or without."""
        columns = []
        for s in self._period():
            if with_row:
                column = einsum(
                    "aub,urdl,ydx->alxbry", self.edges[s][0], self.sites[s], self.edges[s][2]
                )
            else:
                column = einsum(
                    "aub,yux->axby", self.edges[s][0], self.edges[self.neighbours[s][0]][2]
                )
            columns.append(column.reshape(np.prod(column.shape[: column.ndim // 2]), -1))
        return reduce(np.matmul, columns)

    def _period(self):
        """The sites along the row of site 0, until it comes again."""
        row = [0]
        while (right := self.neighbours[row[-1]][1]) != 0:
            row.append(right)
        return row

    def _row(self, operators, s):
        corners, edges = self.corners, self.edges
        block = einsum("xa,alb,by->xly", corners[s][3], edges[s][3], corners[s][0])
        for operator in operators:
            site = fuse(self.bras[s], self.kets[s], operator)
            block = einsum("xly,yub,urdl,adx->arb", block, edges[s][0], site, edges[s][2])
            s = self.neighbours[s][1]
        s = self.neighbours[s][3]
        return einsum("xry,ya,arb,bx->", block, corners[s][1], edges[s][1], corners[s][2])

    def _quadrant(self, s, k):
        """Corner k of a site with its two edges and the site, as a matrix (in, out)."""
        site = self.sites[s].transpose(np.roll(range(4), -k))
        edges, corner = self.edges[s], self.corners[s][k]
        block = einsum("xla,ab,buy,urdl->xdyr", edges[k - 1], corner, edges[k], site)
        return block.reshape(block.shape[0] * block.shape[1], -1)

    def _projectors(self, s):
        """For the left boundary just below a site s: (χ, bond, new) and (new, χ, bond)."""
        upper, lower = self._quadrant(s, 0), self._quadrant(self.neighbours[s][2], 3)
        u, values, v = np.linalg.svd(lower @ upper, full_matrices=False)
        rank = min(self.chi, np.count_nonzero(values > 1e-7 * values[0]))
        weights, bond = values[:rank] ** -0.5, self.sites[s].shape[2]
        outgoing = upper @ v[:rank].conj().T * weights
        incoming = weights[:, None] * (u[:, :rank].conj().T @ lower)
        return outgoing.reshape(-1, bond, rank), incoming.reshape(rank, -1, bond)

    def _absorb_left_column(self):
        cell = range(len(self.sites))
        outgoing, incoming = zip(*(self._projectors(s) for s in cell), strict=True)
        grown = []
        for s in cell:
            corners, edges, above = self.corners[s], self.edges[s], self.neighbours[s][0]
            upper = einsum("nau,ab,buy->ny", incoming[above], corners[0], edges[0])
            edge = einsum(
                "nad,alb,urdl,bum->nrm", incoming[s], edges[3], self.sites[s], outgoing[above]
            )
            lower = einsum("xda,ab,bdn->xn", edges[2], corners[3], outgoing[s])
            grown.append([tensor / np.linalg.norm(tensor) for tensor in (upper, edge, lower)])
        for s in cell:
            self.corners[s][0], self.edges[s][3], self.corners[s][3] = grown[self.neighbours[s][3]]


def _radius(matrix):
    return abs(np.linalg.eigvals(matrix)).max()
