import pickle
import tomllib

import pytest

from bregsweep.sweep.files import FileError, read_text, read_toml

TEXT = '# Größe in µm\nname = "étude"\nlam = [0.5, 1]\n'
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my spéc.toml"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
def test_unicode_encodings_and_newlines_give_one_result(path, encoding, mark, newline):
    path.write_bytes((mark + TEXT.replace("\n", newline)).encode(encoding))
    assert read_text(path) == TEXT
    assert read_toml(path) == ({"name": "étude", "lam": [0.5, 1]}, TEXT)


def test_legacy_text_is_read_as_windows_1252(path):
    path.write_bytes(TEXT.encode("cp1252"))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("comment", "encoding"), [("Größe", "cp1252"), ("шаг", "cp1251"), ("表示", "cp932")]
)
def test_legacy_comment_leaves_utf8_values_intact(path, comment, encoding):
    path.write_bytes(f"# {comment}\n".encode(encoding) + 'name = "é"\n'.encode())
    table, text = read_toml(path)
    assert table == {"name": "é"} == tomllib.loads(text.encode().decode())


def test_legacy_value_that_breaks_the_syntax_names_the_encoding(path):
    path.write_bytes('name = "表示"'.encode("cp932"))
    with pytest.raises(FileError, match="Save the file as UTF-8"):
        read_toml(path)


def test_legacy_value_is_refused_at_its_line(path):
    path.write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(FileError, match=r'line 2: `name = "\?tude"`.*Save the file as UTF-8'):
        read_toml(path)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("family = quadratic", "double quotes"),
        ('solvers = ["nbk", grnbk]', "double quotes"),
        ("matrix = ./A.mtx", "double quotes"),
        ("family = “quadratic”", "curly quotes"),
        ('family = "quadratic', "Close the quotes"),
        ("resume = True", "lower case"),
        ("lam = .5", "both sides"),
        ("lam = [1., 2.0]", "both sides"),
        ("lam = 0,5", "decimal point and no grouping"),
        ("lam = [0,05]", "decimal point and no grouping"),
        ("lam = 1, 2", "square brackets"),
        ("tol = 1e−6", "minus sign"),
        ("tol = 10^-6", "1e-6"),
        ("tol: 1", "colon"),
        ("tol =", "a value"),
        ("lam = [1 2]", "missing comma"),
        ("lam = [1, 2", "closing bracket"),
        (r'matrix = "C:\Users\me\A.mtx"', "backslash"),
        (r'matrix = "data\A.mtx"', "backslash"),
        (r'matrix = "data\tomography.mtx"', "backslash"),
        ("seeds = 4", "already defined"),
        ("lam\u00a0= 1", "non-breaking"),
    ],
)
def test_slips_get_their_line_and_remedy(path, line, remedy):
    path.write_text(f"seeds = 3\n{line}\n", encoding="utf-8")
    with pytest.raises(FileError) as caught:
        read_toml(path)
    assert str(caught.value).startswith(f"{path}, line 2: `{line[:3]}")
    assert remedy in str(caught.value)


def test_deliberate_escapes_are_kept(path):
    path.write_text("title = \"one\\ntwo\"\nmatrix = 'data\\new.mtx'\n")
    assert read_toml(path)[0] == {"title": "one\ntwo", "matrix": "data\\new.mtx"}


@pytest.mark.parametrize("read", [read_text, read_toml])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (bytes(range(256)), "binary"),
        (bytes(64), "binary"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_unusable_content_is_named(path, read, content, cause):
    path.write_bytes(content)
    with pytest.raises(FileError, match=f"spéc.toml.*{cause}"):
        read(path)


def test_missing_file_and_folder_are_named(path):
    with pytest.raises(FileError, match="this is a folder"):
        read_toml(path.parent)
    with pytest.raises(FileError, match="no such file") as caught:
        read_toml(path)
    # Workers send their errors to the driver.
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
