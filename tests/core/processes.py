"""Processes and settings from a few words."""

import numpy as np

from ipepsrun._core.methods.ansatz import ANSATZES
from ipepsrun._core.methods import METHODS
from ipepsrun._core.operators.disorder import Disorder
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.product_state import ProductState
from ipepsrun._core.processes.quench import Quench
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.processes.thermal import Thermal
from ipepsrun._core.solvers.settings import Settings

ALONG_X, ALONG_Z = ProductState(np.pi / 2, 0), ProductState(0, 0)
NEEL = ProductState(0, 0, staggered=True)


def process(terms, initial, **model):
    """A quench from `initial` or, without one, a thermal run."""
    model = Model.of(terms, **model)
    if initial is None:
        return Thermal(model)
    return Quench(model, Start.of_product(initial, model), Disorder.none(model.spin.dim))


def settings(method="variational", ansatz="checkerboard", **options):
    return Settings(method=METHODS[method](), ansatz=ANSATZES[ansatz], **options)
