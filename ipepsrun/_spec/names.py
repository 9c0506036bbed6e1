"""The many ways in which people spell one key or one named value."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable

DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—﹣－", "-"))
QUOTES = "“”„‘’‚«»"

_GREEK = str.maketrans(
    {"χ": "chi", "τ": "tau", "β": "beta", "θ": "theta", "φ": "phi", "μ": "mu"}
    | {"δ": "delta", "∆": "delta", "ω": "omega"}
)
# A delta is a d only before what it is a step of. Alone it is an anisotropy, and never D.
_SYNONYMS = {
    "dt": "dtau",
    "deltat": "dtau",
    "deltatau": "dtau",
    "deltabeta": "dbeta",
    "j1": "j",
    "values": "value",
    "times": "t",
}
# Words that mean a key, but are too far from its spelling for a comparison of letters.
_MEANT = {
    "h": "h_x",
    "g": "h_x",
    "field": "h_x",
    "t": "t_max",
    "time": "t_max",
    "tfinal": "t_max",
    "tend": "t_max",
    "steps": "t_max",
    "periods": "t_max",
    "beta": "beta_max",
    "temperature": "T_min",
    "step": "dtau",
    "timestep": "dtau",
    "bonddim": "D",
    "bonddimension": "D",
    "bond": "D",
    "environmentdimension": "chi",
    "envdim": "chi",
    "delta": "J_z",
    "anisotropy": "J_z",
    "algorithm": "method",
    "hamiltonian": "model",
    "bosons": "bose_hubbard",
    "floquet": "circuit",
    "hopping": "J",
    "chemicalpotential": "mu",
    "loss": "decay",
    "tfim": "ising",
    "s": "spin",
    "geometry": "lattice",
    "unitcell": "cell",
    "pattern": "cell",
    "rabi": "Omega",
    "c6": "V",
    "hexagonal": "honeycomb",
    "1d": "chain",
    "staggeredfield": "h_stag",
    "start": "from",
    "stop": "to",
    "end": "to",
}


def fold(name: str) -> str:
    folded = letters_of(name)
    return _SYNONYMS.get(folded, folded)


def letters_of(name: str) -> str:
    """What is left of a name without its case, accents, Greek letters and word separators."""
    letters = unicodedata.normalize("NFKD", name[:100].strip().strip(QUOTES)).casefold()
    letters = re.sub("[\u0300-\u036f]", "", letters).translate(_GREEK).translate(DASHES)
    return re.sub(r"(?<=\w)(?:[-_ ^]+|\*\*)(?=\w)| +(?=@)|(?<=@) +", "", letters)


class Vocabulary:
    """A set of names, each recognised under any of its spellings."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self._by_fold = {fold(name): name for name in self.names}

    def find(self, typed: str) -> str | None:
        return self._by_fold.get(fold(typed))

    def ordered(self, names: Collection[str]) -> list[str]:
        """Some of them, in the order of a stored spec."""
        return [name for name in self.names if name in names]

    def nearest(self, typed: str) -> str | None:
        """The name that a misspelling or another word for it most likely means."""
        meant = {word: name for word, name in _MEANT.items() if name in self.names}
        known = meant | self._by_fold
        close = difflib.get_close_matches(fold(typed), known, n=1)
        return known[close[0]] if close else None

    def advice(self, typed: str, otherwise: str | None = None) -> str:
        """A sentence that names the nearest name or, failing that, all of them."""
        if name := self.nearest(typed):
            return f"Did you mean {name}?"
        return otherwise or f"The choices are {', '.join(self.names)}."


def already_given(name: str, line: int | None) -> str:
    """The advice for a key that resembles one which is there already."""
    where = "already" if line is None else f"on line {line}"
    return f"It resembles {name}, which is given {where}. Keep that, and remove this one."
