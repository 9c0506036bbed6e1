"""From the bytes of a file, saved by any editor, to text that YAML can parse."""

import codecs
import re
from pathlib import Path

from ipepsrun._spec.errors import Fault, Faults, Place, SpecError

MAX_BYTES = 1_000_000
UNREADABLE = "\ufffd"  # stands for a byte that is not UTF-8; harmless in a comment

_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# All Windows code pages for alphabets agree on these bytes: quotes, dashes, the no-break space.
_CODE_PAGE_PUNCTUATION = {
    0xDC00 + byte: bytes([byte]).decode("cp1252") for byte in b"\x91\x92\x93\x94\x96\x97\xa0"
}
_ODD_SPACES = re.compile("[\x0b\x0c\x85\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\x1a\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_NOT_TEXT = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TAB_INDENT = re.compile(r"^ *\t[ \t]*(?=[^\s#])(?:([\w.]+) *:)?", re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # comes along when a spec is pasted
_WRONG_SEPARATOR = re.compile(r"^(\w+)(?: *= *|:(?=\S))", re.MULTILINE)


def read_text(path: Path) -> str:
    def refusal(message: str) -> SpecError:
        return SpecError(Fault(Place(str(path)), None, message))

    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise refusal(f"cannot be read ({error.strerror}). Give the path of a spec.") from None
    if data.startswith(b"\x89HDF"):
        raise refusal("is an HDF5 file, not a spec. To continue a run, use `ipepsrun resume`.")
    if len(data) > MAX_BYTES:
        raise refusal("is larger than 1 MB, the limit for a spec. Write long lists as ranges.")
    text = _decode(data)
    if "\0" in text:
        raise refusal("is not a text file. Save the spec as plain text.")
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # Without a mark, UTF-16 shows in the zero bytes of its ASCII characters.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return data.decode("utf-16-le" if odd > even else "utf-16-be", "replace")
    return data.decode("utf-8", "surrogateescape").translate(_CODE_PAGE_PUNCTUATION)


def normalise(text: str) -> str:
    """Plain line ends and spaces, and no character that a YAML parser rejects."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return _NOT_TEXT.sub(UNREADABLE, _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text)))


def readings(text: str, source: str, faults: Faults) -> list[str]:
    """Report slips of layout, and mend them so that the other problems can be found too.

    A tab may or may not have been meant to nest its line, so there can be two readings.
    """

    def place(match: re.Match[str]) -> Place:
        return Place(source, text.count("\n", 0, match.start()) + 1)

    for match in _TAB_INDENT.finditer(text):
        faults.add(place(match), match[1], "a tab indents this line. Indent with spaces.")
    for match in _WRONG_SEPARATOR.finditer(text):
        remedy = "Put a colon and a space between a key and its value, as in `D: 3`."
        faults.add(place(match), match[1], f"this is not YAML. {remedy}")
    nested = _WRONG_SEPARATOR.sub(r"\1: ", _CODE_FENCE.sub("", text))
    flat = re.sub(r"(?m)^ *\t[ \t]*", "", nested)
    return [reading.replace("\t", "  ") for reading in dict.fromkeys([nested, flat])]
