"""Names such as ZZ@A(1,-1) and S_ZZ(1,1), whose comma does not separate two entries of a list."""

import re

_OPEN = re.compile(r"(?:@|^\s*[Ss]_?[A-Za-z]*)[^()]*\([^()]*$")
_CLOSING = re.compile(r"[^()]*\)")


def rejoined(first: str, second: str) -> str | None:
    """The name of which these are the two halves, if it has been cut at its comma."""
    is_cut = _OPEN.search(first[:100]) and _CLOSING.match(second)
    return f"{first.removesuffix(',')},{second}" if is_cut else None


def whole_names(pieces: list[str]) -> list[str]:
    """The entries of a list that has been cut at every comma."""
    names: list[str] = []
    for piece in pieces:
        if names and (name := rejoined(names[-1], piece)):
            names[-1] = name
        else:
            names.append(piece)
    return names
