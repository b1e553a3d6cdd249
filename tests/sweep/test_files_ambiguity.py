"""Text that has two readings, or none, and the choices that settle it."""

import re
from pathlib import Path

import numpy as np
import pytest

from bregsweep.sweep.files import FileError, content_hash, read_matrix, read_vector
from support.matrix_files import dense, triplets, written

TRIPLETS = "1 1 4.5\n2 1 -1.5\n2 2 3.5\n3 2 2.5\n3 4 1.5\n4 3 0.5\n"
AS_SPARSE = [[4.5, 0, 0, 0], [-1.5, 3.5, 0, 0], [0, 2.5, 0, 1.5], [0, 0, 0.5, 0]]
AS_TABLE = [[float(word) for word in line.split()] for line in TRIPLETS.splitlines()]
DECIMALS, INTEGERS = [[1.5, 2.25], [7.125, 8], [0.5, 1]], [[3, 1], [4, 1], [5, 9]]


@pytest.fixture
def read(tmp_path):
    def go(text, choice="", reader=read_matrix):
        return dense(reader(Path(f"{written(tmp_path, 't.txt', text)}{choice}")))

    return go


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",a,b\n0,1.5,2.25\n2,7.125,8.0\n3,0.5,1.0\n", DECIMALS),
        ('"","V1","V2"\n"1",1.5,2.25\n"3",7.125,8\n"4",0.5,1\n', DECIMALS),
        ('"V1" "V2"\n"1" 3 1\n"2" 4 1\n"3" 5 9\n', INTEGERS),
        ('"p" "d"\n"0.5" 3 1\n"x" 4 1\n"-3" 5 9\n', INTEGERS),
        (",a,b\n0.5,3,1\n2024-01-31,4,1\n0.5,5,9\n", INTEGERS),
        (",0,1\n7,3,1\n2,4,1\n5,5,9\n", INTEGERS),
        (",,a,b\n1,1,3,1\n1,2,4,1\n2,1,5,9\n", INTEGERS),
        ("   a  b\n7  3  1\n2  4  1\n5  5  9\n", INTEGERS),
        ("width,depth\n7,3,1\n2,4,1\n5,5,9\n", INTEGERS),
    ],
)
def test_a_column_under_an_empty_or_missing_corner_holds_labels(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        (TRIPLETS, [AS_SPARSE, AS_TABLE]),
        ("0,1\n3,1\n4,1\n5,9\n", [INTEGERS, [[0, 1], *INTEGERS]]),
        ("Title\n0,1\n3,1\n4,1\n5,9\n", [INTEGERS, [[0, 1], *INTEGERS]]),
        ("0,1.5,2.25\n2,7.125,8.0\n3,0.5,1.0\n", [DECIMALS, np.c_[[0, 2, 3], DECIMALS].tolist()]),
        ("id,a,b\n70,3,1\n20,4,1\n50,5,9\n", [INTEGERS, np.c_[[70, 20, 50], INTEGERS].tolist()]),
        (
            ",Unnamed: 0,a,b\n0,7,3,1\n1,2,4,1\n2,5,5,9\n",
            [INTEGERS, np.c_[[7, 2, 5], INTEGERS].tolist()],
        ),
        ("width depth\n7 3 1\n2 4 1\n5 5 9\n", [np.c_[[7, 2, 5], INTEGERS].tolist(), INTEGERS]),
        ("1,234\n5,678\n", [[[1.234], [5.678]], [[1, 234], [5, 678]]]),
        ("ray 1,5\nray 2,25\n", [[[1.5], [2.25]], [[5], [25]]]),
        ("5 2\n" + "7 3\n" * 5, [[[7, 3]] * 5, [[5, 2], *[[7, 3]] * 5]]),
    ],
)
def test_the_refusal_names_a_choice_for_each_reading(read, text, readings):
    with pytest.raises(FileError) as refusal:
        read(text)
    choices = re.findall(r" t\.txt(:[\w,=-]*\w)", str(refusal.value))
    assert [read(text, choice) for choice in choices] == readings


@pytest.mark.parametrize(
    ("text", "choice", "expected"),
    [
        ("2 3 5\n", ":from0", [[0, 0, 0, 0]] * 2 + [[0, 0, 0, 5]]),
        ("2 3 5\n", ":from1", [[0, 0, 0], [0, 0, 5]]),
        ("0 1 5\n0 1 2\n", ":2x3", [[0, 7, 0], [0, 0, 0]]),
        ("1 2 5\n", ":2x2", [[0, 5], [0, 0]]),
        ("3 2 2\n1 1 5\n2 2 6\n", ":triplets", [[5, 0], [0, 6], [0, 0]]),
        ("row,col,value\n0,1,5\n1,0,6\n", "", [[0, 5], [6, 0]]),
        (",i,j,v\n0,1,2,5\n1,2,1,6\n", "", [[0, 5], [6, 0]]),
        ("1.0e+00 2.0e+00 5.0e+00\n", ": triplets", [[0, 5]]),
        ("2 columns\n3,1\n", ":skip=1", [[3, 1]]),
        ("2019,2020\n3,1\n", ":header", [[3, 1]]),
        ("2024-01-31,3,1\n", ":index", [[3, 1]]),
        ("1.234;5\n", ":decimal-point", [[1.234, 5]]),
    ],
)
def test_choices(read, text, choice, expected):
    assert read(text, choice) == expected


@pytest.mark.parametrize(
    ("text", "choice", "cause"),
    [
        ("2 3 5\n", ":triplets", "from 0 or from 1"),
        ("1 1 5\n", ":3x3", "from 0 or from 1"),
        ("1 1 5\n0 1 5\n", ":from1", "line 2: .*not a position"),
        ("1 1.5 5\n", ":triplets", "line 1: .*whole numbers"),
        ("1 1\n", ":triplets", "2 columns"),
        ("3,1\n", ":heder", "Did you mean 'header'"),
        ("3,1\n", ":header,no-header", "contradicts"),
        ("3,1\n", ":index=2", "no value"),
        ("1.5;2\n", ":decimal-comma", "does not fit"),
    ],
)
def test_choices_that_do_not_fit(read, text, choice, cause):
    with pytest.raises(FileError, match=cause):
        read(text, choice)


@pytest.mark.parametrize("base", [0, 1])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_survey_network_as_triplets_is_no_table(read, base, shuffled):
    """Like ash219: two ones in each row."""
    rng = np.random.default_rng(0)
    A = rng.permuted(np.tile(np.arange(85) < 2, (219, 1)), axis=1).astype(float)
    lines = triplets(A, base).splitlines(keepends=True)
    text = "".join(rng.permutation(lines) if shuffled else lines)
    with pytest.raises(FileError, match=r"t\.txt:triplets"):
        read(text)
    assert read(text, ":triplets") == A.tolist()


def test_an_assembly_with_repeated_positions_is_no_table(read):
    corners = [(0, 0, 1), (0, 1, -1), (1, 0, -1), (1, 1, 1)]
    text = "".join(f"{k + i} {k + j} {value}\n" for k in range(1, 9) for i, j, value in corners)
    with pytest.raises(FileError, match=r"t\.txt:triplets"):
        read(text)


@pytest.mark.parametrize("reader", [read_matrix, read_vector])
@pytest.mark.parametrize(
    "text",
    [
        "Error 404\n",
        "Something went wrong\n404\n",
        "The file was moved.\nAsk the author\nroom 12\n",
        "Dear all\nthe data\nwill follow\non these days\n3 4\n",
        "Moved\nroom 12 14\n",
        "tol: 1e-9\nsteps: 100\n",
        "b\nabout 1.5\n2.5\n3.5\n",
        "x 1.5 2.5\n3.5,4.5\n",
    ],
)
def test_text_that_ends_in_numbers_is_no_table(read, reader, text):
    with pytest.raises(FileError, match="Check that this is the right file"):
        read(text, reader=reader)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ('b\n1.5\n""\n2.5\n', 3),
        ("b\r\n1.5\r\n\r\n2.5\r\n", 3),
        ("1.5\n;\n2.5\n3.5\n", 2),
        ('""\n1.5\n2.5\n', 1),
        ('b\n1.5\n2.5\n""\n', 4),
        (",b\n0,1.5\n1,\n2,2.5\n", 3),
    ],
)
def test_an_empty_cell_in_a_vector_is_an_error_with_its_line(read, text, line):
    with pytest.raises(FileError, match=f"line {line}: it has no value"):
        read(text, reader=read_vector)


def test_blank_lines_that_are_no_cells(read):
    assert read("b\n\n1.5\n2.5\n\n", reader=read_vector) == [1.5, 2.5]
    assert read("1.5\r\r\n2.5\r\r\n3.5\r\r\n", reader=read_vector) == [1.5, 2.5, 3.5]
    assert read("1.5\n\n# the rest\n2.5\n", reader=read_vector) == [1.5, 2.5]
    assert read("1.5\n\n2.5\n", ":skip-blank", read_vector) == [1.5, 2.5]


# Look-alikes of what is refused, with the start of the hash that the first release gave them.
PINNED = [
    ("a.csv", "2,6,10\n3,7,11\n4,8,12\n5,9,13\n", "a8dc4cde975d"),
    ("a.csv", "4,2,1\n9,3,1\n16,4,1\n25,5,1\n36,6,1\n49,7,1\n", "c4461ff1ce34"),
    ("a.txt", "My matrix\n1 2 3\n4 5 6\n", "2e2e5ab65e75"),
    ("a.txt", "Matrix A\n1 2 3\n4 5 6\n", "2e2e5ab65e75"),
    ("a.csv", "Matrix\n1,2\n3,4\n", "5204cbae7cf4"),
    ("a.csv", "1,2,3\n4,5,6\n7,8,9\n10,11,12\n13,14,15\n16,17,18\n", "bd30c985585f"),
    ("a.csv", "2,1,0.5\n1,3,0\n0,1,4\n", "a23ce36627f4"),
    ("a.csv", "1,0,0\n0,1,0\n0,0,1\n", "be70b4c0cb32"),
    ("a.csv", "1,0,0.5\n1,1,1.5\n1,2,2.25\n1,3,3.5\n", "eef7e75c06d3"),
    ("a.csv", "2,0.5\n1,1.5\n", "02247714fe41"),
    ("a.csv", "8,1,6\n3,5,7\n4,9,2\n", "ba646ae4c935"),
    ("a.csv", "x1,x2\n3,0.125\n1,0.375\n4,0.625\n", "015488d5b33b"),
    ("a.csv", "year,rain\n2001,0.125\n2002,0.375\n2003,0.625\n", "050880b2e711"),
    ("a.csv", "rooms,floor,price\n3,2,1.5\n1,4,2.5\n2,1,3.5\n3,1,0.5\n", "23c2c405d514"),
    ("a.csv", "Device X\nOperator Y\nMode fast\na,b\n1.5,2\n3,4\n", "6a4610e42936"),
    ("a.csv", "first,1.5,2\nsecond,3,4\n", "6a4610e42936"),
    ("a.csv", "a\n1.5\n", "7f2a6c638342"),
    ("a.csv", "BZh1,PAR1\n1.5,2\n", "3ff4ee4e9203"),
    ("a.csv.gz", "1.5,2\n3,4\n", "6a4610e42936"),
    (
        "a.mat",
        "   1.5000000e+00   2.0000000e+00\n  -3.0000000e+00   4.0000000e+00\n",
        "fd5cbb8794c5",
    ),
    ("a.txt", "# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1.5 2\n 3 4\n", "6a4610e42936"),
    ("a.txt", "# name: run 3\n# type: calibration\n1.5 2\n3 4\n", "6a4610e42936"),
    ("a.mtx.gz", "%%MatrixMarket matrix coordinate real symmetric\n3 3 1\n2 1 5\n", "1818430e0df8"),
]


@pytest.mark.parametrize(("name", "text", "start"), PINNED)
def test_what_the_first_release_read_rightly_keeps_its_hash(tmp_path, name, text, start):
    assert content_hash(read_matrix(written(tmp_path, name, text)))[:12] == start
