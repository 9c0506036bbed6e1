"""Models, processes and settings from a few words."""

import numpy as np

from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.geometry.lattice import SQUARE
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD
from ipepsrun._core.methods import METHODS
from ipepsrun._core.methods.ansatz import ANSATZES
from ipepsrun._core.operators.disorder import Disorder
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.product_state import Angles
from ipepsrun._core.operators.spaces import Spin
from ipepsrun._core.processes.quench import Quench
from ipepsrun._core.processes.thermal import Thermal
from ipepsrun._core.solvers.settings import Settings

ALONG_X, ALONG_Z = Angles(np.pi / 2, 0), Angles(0, 0)
NEEL = Angles(0, 0, CHECKERBOARD)


def model_of(terms=(), spin=0.5, lattice=SQUARE, cell=CHECKERBOARD):
    return Model(Spin(round(2 * spin) + 1), lattice, cell).with_terms(terms)


def process(terms, initial, **options):
    """A quench from `initial` or, without one, a thermal run."""
    model = model_of(terms, **options)
    if initial is None:
        return Thermal(model)
    return Quench(model, Start.of_product(initial.vectors(model), model), Disorder.none(model))


def settings(method="variational", ansatz="checkerboard", **options):
    return Settings(method=METHODS[method](), ansatz=ANSATZES[ansatz], **options)
