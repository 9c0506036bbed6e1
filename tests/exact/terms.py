"""Terms on one site or two, from names such as a spec has.

A name has one or two letters of `operators`, each with an optional power, as in "N^2" or "XZ".
The first acts on the left or the upper site. A pair is a bond, unless its place follows an @:

    Z@A                             on the sites with that letter of the cell
    XZ@row, XZ@column               on those bonds
    XZ@1, XZ@2, XZ@3, XZ@4          from A and from B to the right; from A and from B downwards
    XZ@second, XZ@third             on second or third neighbours
    XZ@(1,-1), XZ@A(1,-1)           from each site, or from each A, to the site at that (dx, dy)
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

RIGHT, DOWN = (1, 0), (0, 1)
_PAIRS = {
    "": [("", RIGHT), ("", DOWN)],
    "row": [("", RIGHT)],
    "column": [("", DOWN)],
    "1": [("A", RIGHT)],
    "2": [("B", RIGHT)],
    "3": [("A", DOWN)],
    "4": [("B", DOWN)],
    "second": [("", (1, 1)), ("", (-1, 1))],
    "third": [("", (2, 0)), ("", (0, 2))],
}


class Term(NamedTuple):
    coefficient: complex | Callable
    factors: tuple[np.ndarray, ...]
    offsets: tuple[tuple[int, int], ...]  # (dx, dy) of each factor's site
    letter: str  # of the site at (0, 0); "" is any


def named_terms(coefficients, operators):
    return [term for name, c in coefficients.items() for term in _terms(name, c, operators)]


def mean_terms(weights, operators, cell):
    """The terms whose value per site is Σ weight × the mean of a name over its places."""
    letters, terms = cell.replace("/", ""), []
    for name, weight in weights.items():
        parts = _terms(name, weight, operators)
        places = sum(letters.count(part.letter) if part.letter else len(letters) for part in parts)
        terms += [part._replace(coefficient=weight * len(letters) / places) for part in parts]
    return terms


def _terms(name, coefficient, operators):
    product, _, where = name.partition("@")
    factors = tuple(
        np.linalg.matrix_power(np.asarray(operators[letter]), int(power or 1))
        for letter, power in re.findall(r"(\w)(?:\^(\d))?", product)
    )
    if len(factors) == 1:
        return [Term(coefficient, factors, ((0, 0),), where)]
    given = re.fullmatch(r"([A-Z]?)\((-?\d),(-?\d)\)", where)
    pairs = [(given[1], (int(given[2]), int(given[3])))] if given else _PAIRS[where]
    return [Term(coefficient, factors, ((0, 0), offset), letter) for letter, offset in pairs]
