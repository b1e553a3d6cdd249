import pytest

from bregsweep.sweep.files import FileError, read_matrix, read_vector


@pytest.fixture
def table(tmp_path):
    def write(text):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode())
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n3,0.25",
        "\ufeffa,b\r\n\r\n1.5,-2,\r\n,,\r\n3,0.25,\r\n",
        "1,5;-2\n3;2,5E-01\n",
        "sep=;\nx1;x2\n1,5;-2;\n3;0,25;\n",
        '"1,5","-2"\n"3","0,25"\n',
        "1,5\t−2\n3\t0,25\n",
        "  1.5   -2\n  3     .25\n",
        "1,5 -2,0\n3,0 0,25\n",
        "1.5,\t-2\n3,\t0.25\n",
        "Run 3; final\n\na,b\n1.5,-2\n# note\n3,0.25\n",
        ",,\n,a,b\n,1.5,-2\n,3,0.25\n",
        '"","V1","V2"\n"1",1.5,-2\n"2",3,0.25\n',
        ",0,1\n0,1.5,-2\n1,3,0.25\n",
        "ray,a,b\nfirst,1.5,-2\nsecond,3,0.25\n",
    ],
)
def test_spreadsheet_forms_give_one_matrix(table, text):
    assert read_matrix(table(text)).tolist() == [[1.5, -2], [3, 0.25]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("1,234;0,5\n", [[1.234, 0.5]]),
        ("1,2340;2,345\n", [[1.234, 2.345]]),
        ("sep=,\n1,234\n", [[1, 234]]),
        ("1e0,2\n0.5,4\n", [[1, 2], [0.5, 4]]),
    ],
)
def test_lookalikes_of_ambiguous_tables_are_read(table, text, expected):
    assert read_matrix(table(text)).tolist() == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b\n1,5\n2,25\n", [1.5, 2.25]),
        ("1,5\n2\n", [1.5, 2]),
        ("1,5\n2,05\n", [1.5, 2.05]),
        ("sep=;\n1,5\n2,25\n", [1.5, 2.25]),
        ("Sample 1\n1\n2\n3\n4\n5\n", [1, 2, 3, 4, 5]),
        ("0,1,2,3,4\n", [0, 1, 2, 3, 4]),
    ],
)
def test_vectors(table, text, expected):
    assert read_vector(table(text)).tolist() == expected


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_vector, "1,234\n", "line 1: `1,234` is ambiguous"),
        (read_vector, "1,5\n2,25\n", "sep=;"),
        (read_vector, "1,234\n56\n", "group thousands"),
        (read_vector, "0\n1.5\n2.0\n", "header or data"),
        (read_vector, "NA\n1\n2\n", "line 1: .*`NA`"),
        (read_vector, "1.O\n1\n2\n", "line 1: .*`1.O`"),
        (read_vector, "1\n#N/A\n2\n", "line 2: .*`#N/A`"),
        (read_matrix, "1,234\n5,678\n", "ambiguous"),
        (read_matrix, "1,234\t5\n", "group thousands"),
        (read_matrix, "1.234;5\n", "group thousands"),
        (read_matrix, "1,5;2\n1.5;2\n", "one decimal mark"),
        (read_matrix, "1,05,2,5\n", "`1,05` is ambiguous"),
        (read_matrix, "a,b\n1,5,2,5\n", "header has 2 names"),
        (read_matrix, "0,1,2\n5,6,7\n", "header or data"),
        (read_matrix, "id,a\n1,0.5\n2,0.7\n", "index or data"),
        (read_matrix, "row,col,value\n3,1,0.5\n", "Matrix Market"),
        (read_matrix, "4,2,3\n4,,6\n", "line 2: value 2 is missing"),
        (read_matrix, "4,2,3\n\n4,5\n", "line 3: it has 2 values"),
        (read_matrix, "4,2\n#DIV/0!,1\n", "line 2: .*#DIV/0!"),
        (read_matrix, "nan,inf\n1,2\n", "line 1: .*`nan`"),
        (read_matrix, "4,2\n1,1e999\n", "row 2, column 2"),
        (read_matrix, "4,1+2j\n", r"`1\+2j`"),
        (read_matrix, '4,"2\n', "unclosed quote"),
        (read_matrix, "a,b\n", "empty"),
    ],
)
def test_ambiguous_and_malformed_tables_name_the_cause(table, read, text, cause):
    with pytest.raises(FileError, match=f"table.csv.*{cause}"):
        read(table(text))
