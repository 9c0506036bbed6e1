"""An open rectangle cut from a lattice whose sites bear the letters of a cell, such as "AB/CD"."""

from itertools import product

from tests.exact.finite import Product


class Rectangle:
    """Its upper left site is `corner` of the cell.

    Sites are numbered along the longer side, so a rectangle and its transpose number them alike.
    """

    def __init__(self, height, width, cell, corner):
        points = [(x, y) for y in range(height) for x in range(width)]
        points = sorted(points) if height > width else points
        rows, (left, top) = cell.split("/"), corner
        self.letters = [rows[(top + y) % len(rows)][(left + x) % len(rows[0])] for x, y in points]
        self.points = points
        self._numbers = {point: number for number, point in enumerate(points)}
        self.mirrors = (  # where each of the two reflections takes the sites
            [self._numbers[width - 1 - x, y] for x, y in points],
            [self._numbers[x, height - 1 - y] for x, y in points],
        )

    def place(self, terms):
        """Each term wherever it fits."""
        products = []
        for term, ((x, y), number) in product(terms, self._numbers.items()):
            sites = tuple(self._numbers.get((x + dx, y + dy)) for dx, dy in term.offsets)
            if term.letter in ("", self.letters[number]) and None not in sites:
                products.append(Product(term.coefficient, term.factors, sites))
        return products


def placements(height, width, cell):
    """The rectangle with its corner on each site of the cell."""
    rows = cell.split("/")
    corners = product(range(len(rows[0])), range(len(rows)))
    return [Rectangle(height, width, cell, corner) for corner in corners]
