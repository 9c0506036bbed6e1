"""The symmetries that a model and its start share, and so keep for all times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ipepsrun._core.base.tensors import Tensor, is_close
from ipepsrun._core.geometry.lattice import SQUARE
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, Pair
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import LocalSpace


@dataclass(frozen=True, eq=False)
class Symmetries:
    space: LocalSpace
    flips: Sequence[Tensor] = ()  # each acts on all sites
    exchanges: Sequence[list[int]] = ()  # the images of the sites under a motion of the lattice

    @classmethod
    @lru_cache(maxsize=16)
    def of(cls, model: Model) -> "Symmetries":
        flips = [flip for flip in model.space.flips if not model.odd_part(flip).terms]
        motions = ((site, sign) for site in range(1, model.cell.size) for sign in (1, -1))
        images = (_images(model, *motion) for motion in motions)
        return cls(model.space, flips, [list(s) for s in dict.fromkeys(filter(None, images))])

    def keeping(
        self, by_site: Tensor, lift: Callable[[Tensor], Tensor] = np.asarray
    ) -> "Symmetries":
        """Those that leave these matrices alone. `lift` makes a flip act on their space."""
        flips = [f for f in self.flips if is_close(by_site, lift(f) @ by_site @ lift(f).T, 1e-7)]
        exchanges = [image for image in self.exchanges if is_close(by_site, by_site[image], 1e-14)]
        return Symmetries(self.space, flips, exchanges)

    def forbids(self, operator: Tensor) -> bool:
        """Whether a flip keeps an operator on one site or on two at zero."""
        on_pairs = len(operator) > self.space.dim
        return any(reverses(np.kron(f, f) if on_pairs else f, operator) for f in self.flips)

    @cached_property
    def forbidden(self) -> set[str]:
        """The components that a flip keeps at zero."""
        components = self.space.components.items()
        return {name for name, c in components if self.forbids(c)}


def reverses(flip: Tensor, operator: Tensor) -> bool:
    return is_close(operator, -flip @ operator @ flip.T)


def _images(model: Model, origin: int, sign: int) -> tuple[int, ...] | None:
    """Of the sites under r ↦ origin ± r, a shift or an inversion, if that is a symmetry."""
    cell, (right, down) = model.cell, model.cell.position(origin)
    positions = map(cell.position, range(cell.size))
    images = tuple(cell.site_at((right + sign * x, down + sign * y)) for x, y in positions)
    for time in model.timing.sample_times:
        for site, image in enumerate(images):
            if not is_close(model.site_term(site, time), model.site_term(image, time)):
                return None
        for pair in model.pairs:
            moved = Pair(images[pair.site], (sign * pair.offset[0], sign * pair.offset[1]))
            if not is_close(model.pair_term(pair, time), model.pair_term(moved, time)):
                return None
    return images


def obstacle_to_square_lattice(model: Model) -> str | None:
    """Why it is more than terms on the bonds of the square checkerboard, if it is."""
    if model.lattice.name != SQUARE.name:
        return f"the {model.lattice.name} lattice lacks the symmetry of the square"
    if model.further_pairs:
        return "it has terms beyond nearest neighbours"
    if model.cell != CHECKERBOARD:
        return f"its cell has {model.cell.size} different sites"
    return None


def obstacle_to_square_symmetry(model: Model) -> str | None:
    """Why its bonds are not all alike, and the same from both ends, if they are not."""
    if reason := obstacle_to_square_lattice(model):
        return reason
    sides = [Pair.along(site, direction) for site, direction in model.cell.sides]
    for time in model.timing.sample_times:
        first, *others = (model.pair_term(side, time) for side in sides)
        if not all(is_close(first, other) for other in others):
            return (
                "the bond term differs between bonds, or changes when its two sites are exchanged"
            )
    return None
