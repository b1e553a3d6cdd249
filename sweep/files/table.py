"""Read the numbers of a CSV, TSV or space-separated table, and refuse what is ambiguous."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .canonical import Dense
from .cells import Row, split_cells
from .errors import FileError, quote, refusal

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_INTEGER = re.compile(r"[-+]?\d+")
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ZERO_PADDED = re.compile(r"0\d+(\.\d*)?")
# A mistyped, missing or complex value in the first row must not be skipped as a heading.
_FAILED_NUMBER = re.compile(
    r"[\W_]*\d.*|#.*|\W+|[-+]?(nan|inf|infinity|n/?a|null|none|missing|true|false)|[ol][.,]\d+",
    re.IGNORECASE,
)
_TRIPLET_HEADER = re.compile(r"(i|rows?) (j|cols?|columns?) \w+", re.IGNORECASE)
# From this length on, even a table of integers is unlikely to count 1, 2, 3, ... by chance.
_SUSPICIOUS_COUNT = 5


def read_table(text: str, path: Path, vector: bool) -> Dense:
    rows, separator = split_cells(text, path, vector)
    header, rows = _split_header(rows)
    if not rows:
        raise refusal(path, "the table is empty: it has no row of numbers", "Check what was saved")
    header, rows, labelled = _drop_row_labels(header, rows)
    _check_cells(rows, path)
    if separator == ",":
        _check_split_numbers(rows, path)
    _check_widths(rows, path)
    _check_decimal_marks(rows, separator, path)
    if header:
        _check_header(header, rows, separator, path)
    else:
        _check_numbered_header(rows, path)
    if not labelled:
        _check_index_column(rows, path)
    return np.array([[float(cell.replace(",", ".")) for cell in row.cells] for row in rows])


def _is_label(cell: str) -> bool:
    return bool(cell) and not _FAILED_NUMBER.fullmatch(cell)


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., written as integers."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def _split_header(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The last of the title and header rows, and the rows below it."""
    start = 0
    while start < len(rows) and all(_is_label(cell) for cell in rows[start].cells if cell):
        start += 1
    if len(rows) > start + 1:
        # pandas numbers both the rows and the columns, and leaves the corner empty.
        corner, *names = rows[start].cells
        if not corner and _counts(names) and _counts([row.cells[0] for row in rows[start + 1 :]]):
            start += 1
    return (rows[start - 1] if start else None), rows[start:]


def _drop_row_labels(header: Row | None, rows: list[Row]) -> tuple[Row | None, list[Row], bool]:
    first = [row.cells[0] for row in rows]
    named = all(_is_label(cell) for cell in first)
    numbered = header is not None and not header.cells[0] and _counts(first)
    if not (named or numbered) or any(len(row.cells) < 2 for row in rows):
        return header, rows, False
    if header and len(header.cells) == len(rows[0].cells):
        header = Row(header.line, header.cells[1:])
    return header, [Row(row.line, row.cells[1:]) for row in rows], True


def _cells(rows: list[Row]) -> Iterator[tuple[int, str]]:
    return ((row.line, cell) for row in rows for cell in row.cells)


def _check_cells(rows: list[Row], path: Path) -> None:
    for row in rows:
        for column, cell in enumerate(row.cells, 1):
            if not _NUMBER.fullmatch(cell):
                raise _cell_error(cell, column, row, row is rows[0], path)


def _cell_error(cell: str, column: int, row: Row, first_row: bool, path: Path) -> FileError:
    if not cell:
        return refusal(path, f"value {column} is missing", "Write 0 for a zero", row.line)
    remedy = "Write real numbers like 1.5 or 2e-3, without units or thousands separators"
    if first_row:
        remedy += "; if this line is a header, remove it or start each name with a letter"
    return refusal(path, f"value {column}, {quote(cell)}, is not a finite number", remedy, row.line)


def _check_split_numbers(rows: list[Row], path: Path) -> None:
    for row in rows:
        for left, right in zip(row.cells, row.cells[1:], strict=False):
            if _ZERO_PADDED.fullmatch(right) and _INTEGER.fullmatch(left):
                cause = f"`{left},{right}` is ambiguous: it could be one number or two"
                remedy = "Use decimal points, without thousands separators or leading zeros"
                raise refusal(path, cause, remedy, row.line)


def _check_widths(rows: list[Row], path: Path) -> None:
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            cause = f"it has {len(row.cells)} values, but line {rows[0].line} has {width}"
            remedy = "Fill every cell, use one separator throughout, and check for a cut-off file"
            raise refusal(path, cause, remedy, row.line)


def _check_decimal_marks(rows: list[Row], separator: str, path: Path) -> None:
    comma, point = (next((c for c in _cells(rows) if mark in c[1]), None) for mark in ",.")
    if comma and point:
        cause = f"{quote(comma[1])} has a comma, but {quote(point[1])} on line {point[0]} a point"
        raise refusal(path, cause, "Use one decimal mark, and no thousands separators", comma[0])
    # Semicolons come from the locales in which a point groups thousands.
    example = comma or (point if separator == ";" else None)
    if example and all(
        _COULD_BE_THOUSANDS.fullmatch(cell) or _INTEGER.fullmatch(cell) for _, cell in _cells(rows)
    ):
        line, cell = example
        cause = f"{quote(cell)} is ambiguous: its mark could be decimal or group thousands"
        remedy = f"Save without thousands separators; if it is decimal, write {cell}0"
        raise refusal(path, cause, remedy, line)


def _check_header(header: Row, rows: list[Row], separator: str, path: Path) -> None:
    names, width = len(header.cells), len(rows[0].cells)
    if _TRIPLET_HEADER.fullmatch(" ".join(header.cells)):
        cause = "the header suggests a list of (row, column, value) entries, not a full table"
        remedy = "Save such a list as Matrix Market, or else rename the columns"
        raise refusal(path, cause, remedy, header.line)
    # A single cell is a title, and between spaces the words of a name cannot be told apart.
    if names not in (1, width) and separator != " ":
        cause = f"the header has {names} names, but line {rows[0].line} has {width} values"
        raise refusal(path, cause, "Give each column one name, or remove the header", header.line)


def _could_be_numbering(cells: list[str], others: list[str]) -> bool:
    if not others or not _counts(cells):
        return False
    if len(cells) == 1:
        # pandas heads a lone column with 0, and writes every value with a decimal point.
        return cells == ["0"] and not any(_INTEGER.fullmatch(cell) for cell in others)
    if len(cells) >= _SUSPICIOUS_COUNT or (cells[0] == "0" and len(cells) > 2):
        return True
    return not all(_INTEGER.fullmatch(cell) for cell in others)


def _check_numbered_header(rows: list[Row], path: Path) -> None:
    first = rows[0]
    if _could_be_numbering(first.cells, [cell for _, cell in _cells(rows[1:])]):
        cause = f"{quote(' '.join(first.cells))} is ambiguous: it could be a header or data"
        raise refusal(path, cause, _numbering_remedy(first), first.line)


def _check_index_column(rows: list[Row], path: Path) -> None:
    first = [row.cells[0] for row in rows]
    if len(rows) > 1 and _could_be_numbering(first, [c for row in rows for c in row.cells[1:]]):
        cause = f"the first column, {first[0]} to {first[-1]}, could be an index or data"
        raise refusal(path, cause, _numbering_remedy(rows[0]), rows[0].line)


def _numbering_remedy(row: Row) -> str:
    return f"Remove it if it only numbers the data; else write its first value as {row.cells[0]}e0"
