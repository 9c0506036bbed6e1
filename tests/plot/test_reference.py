"""Tables as spreadsheets and other programs write them."""

import numpy as np
import pytest

from ipepsrun._plot import read_reference
from ipepsrun._storage import FileRefusedError
from tests.exact.tables import REFERENCE, read_table


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("*.csv")), ids=lambda path: path.stem)
def test_the_reference_tables(path):
    found, expected = read_reference(path), read_table(path)
    assert found.axis == expected.axis
    np.testing.assert_equal(found.columns, expected.columns)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_comments_quotes_gaps_and_text_columns(tmp_path, encoding):
    text = '# β, by hand\r\nmethod, Beta ,"Z"\r\n\r\nntu,0.1,−1e-2\r\n"a, b",0.2,\r\n'
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    table = read_reference(tmp_path / "table.csv")
    assert table.axis == "beta"
    np.testing.assert_equal(table.columns, {"beta": [0.1, 0.2], "z": [-0.01, np.nan]})


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "needs a header line and rows"),
        (b"t,x\n", "needs a header line and rows"),
        (b"# a\ntime,x\n0,1\n", "line 2: the header names no column t or beta"),
        (b"t;x\n0,1;0,9\n", "Write it with commas"),
        (b"t,x\n0,1\n0.1,0,9\n", "line 3: 3 cells, but the header has 2"),
        (b"t,x\n0,1\n0.1,n/a\n", "line 3: 'n/a' in the column x is not a number"),
        (b"t,x\nnow,1\n", "line 2: 'now' in the column t"),
        (b"t,x,X\n0,1,1\n", "two columns are named x"),
        (b"\x89HDF\r\n\x1a\n\0\0", "not text"),
    ],
)
def test_a_bad_table_is_refused_by_name(tmp_path, content, complaint):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(FileRefusedError, match=rf"table\.csv.*{complaint}"):
        read_reference(tmp_path / "table.csv")
