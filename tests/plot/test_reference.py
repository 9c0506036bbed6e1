"""Tables as spreadsheets and other programs write them."""

import numpy as np
import pytest

from ipepsrun._plot import read_reference
from ipepsrun._storage import FileRefusedError
from tests.exact.tables import REFERENCE, read_table

NO_CURVES = ("ground_ising", "magnon_ising_hx_5")
CURVES = [path for path in sorted(REFERENCE.glob("*.csv")) if path.stem not in NO_CURVES]


@pytest.mark.parametrize("path", CURVES, ids=lambda path: path.stem)
def test_the_reference_tables(path):
    expected = read_table(path)
    found = read_reference(
        path,
        observables=[name for name in expected.columns if name[0].isupper() and "_err" not in name],
    )
    assert found.axis == expected.axis
    np.testing.assert_equal(found.columns, expected.columns)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_comments_quotes_gaps_and_text_columns(tmp_path, encoding):
    text = '# β, by hand\r\nmethod, Beta ,"Z"\r\n\r\nntu,0.1,−1e-2\r\n"a, b",0.2,\r\n'
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    table = read_reference(tmp_path / "table.csv")
    assert table.axis == "beta"
    np.testing.assert_equal(table.columns, {"beta": [0.1, 0.2], "z": [-0.01, np.nan]})


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, axis=None):
        (tmp_path / "table.csv").write_bytes(text.encode())
        return read_reference(tmp_path / "table.csv", axis)

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        "t;x;x_err\n0.1;-0.5;2e-3\n1;0.25;0.01\n",
        "t;x;x_err\r0,1;-0,5;2E-03\r1;0,25;,01\r",
        "t;x;x_err\n0,1;-0.500;0.002\n1;0,25;0.01\n",
        "t\tx\tx_err\n0,1\t-0,5\t2,0e-3\n1\t0,25\t0,01\n",
        't,x,x_err\n"0,1","-0,5","0,002"\n1,"0,25","0,01"\n',
        "  t    x    x_err\n  0.1  -0.5  2.0D-3 \n  1\t0.25  0.01\n",
        "t,x,x_err,,\n0.1,-0.5,2e-3,,\n,,,,\n1,0.25,0.01\n,,,,\n",
        "t,x,x_err\n0.1,-0.5,2e-3,,\n1,0.25,0.01,\n",
        ",t,x,x_err\n0,0.1,-0.5,2e-3\n1,1,0.25,0.01\n",
        'sep=;\n"# a; b";;\nValues at t = 0 and later;;\nbeta;2;\nTime;X;X err\n'
        "0.1;-0.5;2e-3\n1;0.25;0.01",
        '```csv\n# a 5" disk\nt,x,x_err\n０．１,–0.5,2e-3\n1,0.25,0.01\n```\n',
        't,x,x_err,note\n0.1,-0.5,2e-3,"two\nlines"\n1,0.25,0.01,7\n#N/A,1,1,\n',
    ],
)
def test_one_table_in_many_spellings(read, text):
    expected = {"t": [0.1, 1], "x": [-0.5, 0.25], "x_err": [2e-3, 0.01]}
    np.testing.assert_equal(read(text).columns, expected)


@pytest.mark.parametrize("gap", ["#N/A", "#DIV/0!", "#NAME?", "#NV", "Err:502", "NA", "n/a", "-"])
def test_a_cell_without_a_value_costs_only_itself_even_where_it_looks_like_a_comment(read, gap):
    table = read(f"#NOTE, a comment\nx,t,zz\n{gap},0.1,0.3\n0.5,0.2,{gap}\n")
    expected = {"x": [np.nan, 0.5], "t": [0.1, 0.2], "zz": [0.3, np.nan]}
    np.testing.assert_equal(table.columns, expected)


@pytest.mark.parametrize(
    ("text", "wanted", "axis", "values"),
    [
        ("T,beta,z\n3,0.333,0\n", None, "beta", [0.333]),
        ("T,z\n4,0\n0,1\ninf,0\n", None, "beta", [0.25, np.inf, 0]),
        ("T,t,z\n4,0.1,0\n", "t", "t", [0.1]),
        ("t,T,z\n0.1,4,0\n", "beta", "beta", [0.25]),
        ("t,beta,z\n0.1,,0\n,0.4,0\n", "beta", "beta", [0.4]),
    ],
)
def test_the_axis_is_that_of_the_runs_and_a_temperature_gives_beta(
    read, text, wanted, axis, values
):
    table = read(text, wanted)
    assert (table.axis, table.columns[axis].tolist()) == (axis, values)


def test_a_temperature_is_never_a_time(read):
    with pytest.raises(FileRefusedError, match=r"T is a temperature.*name it t"):
        read("T,x\n0.1,1\n", "t")


def test_swept_keys_may_mix_words_and_numbers_and_the_rows_own_chi_counts(read):
    table = read("chi,stop_at_error,step,t,chi_used\nauto,never,0,0,1\n8,0.1,1,0.1,7\n")
    np.testing.assert_equal(table.columns, {"step": [0, 1], "t": [0, 0.1], "chi": [1, 7]})


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "needs a header line and rows"),
        (b"t,x\n", "needs a header line and rows"),
        (b"# a\nh,x\n0,1\n", "names a column t, beta or T"),
        (b"t;x\n0,1;1.234\n", "line 2: '1.234' is ambiguous"),
        (b"t,x\n0,1\n0.1\n", "line 3: the row has 1 cells, but the header has 2"),
        (b"t,energy\n0,(1.5)\n", r"line 2: '\(1.5\)' in the column energy is not a number"),
        (b"t,x\n0,1_0\n", "line 2: '1_0' in the column x"),
        ("t,x\n0,10²\n".encode(), "line 2: '10²' in the column x"),
        (b't,x,note\n0,1,"a\n0.1,0.9,b\n', "line 2: a quotation mark is never closed"),
        (b"t,x\n,1\n", "the column t has no values"),
        (b"T,x\n1,1\n-2,1\n", "line 3: the temperature T is negative"),
        (b"t,x\n0,1\n0.1,0,9\n", "line 3: the row has 3 cells, but the header has 2"),
        (b"t,x\n0,1\n0.1,0.9o\n", "line 3: '0.9o' in the column x is not a number"),
        (b"t,x\nnow,1\n", "line 2: 'now' in the column t"),
        (b"t,x,X\n0,1,1\n", "two columns are named x"),
        (b"\x89HDF\r\n\x1a\n\0\0", "not text"),
    ],
)
def test_a_bad_table_is_refused_by_name(tmp_path, content, complaint):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(FileRefusedError, match=rf"table\.csv.*{complaint}"):
        read_reference(tmp_path / "table.csv")
