"""Read TOML, and explain the slips that people make when they type it."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import FileError, quote, reading, refusal
from .text import LEGACY_BYTE, decode, read_bytes, replace_legacy_bytes

_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_STRING_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|#.*""")
# "data\new.mtx" is valid TOML, but holds a newline where its writer meant a folder.
_MANGLED_PATH = re.compile(r"[\b\t\n\f\r][^\n]*\.[A-Za-z]\w{0,3}(:\w+)?\Z")
_PATH_ESCAPE = re.compile(r'"[^"]*\\[btnfr][^"]*\.[A-Za-z]\w{0,3}(:\w+)?"')

_SAVE_AS_UTF8 = "Save the file as UTF-8"
_USE_SLASHES = (
    "A backslash starts an escape inside double quotes: write paths with /, "
    "or put them in single quotes"
)
_DUPLICATE = "This key or table is already defined above: keep one of the two"

# Remedies by the parser's complaint.
_COMPLAINTS = {
    r"Cannot (overwrite|declare|redefine|mutate)|Duplicate": _DUPLICATE,
    r"Unescaped|hex value|Escaped character": _USE_SLASHES,
}
# Remedies by the look of the line without its strings and comment. The first match wins.
_SLIPS = {
    "[\u00a0\u2000-\u200d\u202f\u2060\u3000\ufeff]": (
        "Replace the non-breaking or invisible space with an ordinary one"
    ),
    "[“”„‟‘’‚«»]": 'Replace the curly quotes with straight ones (")',
    "[−–—]": "Replace the dash with a plain minus sign (-)",
    r"^\s*(//|;|%)": "Start a comment with #",
    r"""^[^"']*["'][^"']*$""": "Close the quotes on the same line",
    r"^\s*[\w-]+\s*:": "Write key = value, with = instead of a colon",
    r"=\s*(#|$)": "Give the key a value, or remove the line",
    r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case",
    r"\b(None|null)\b": "TOML has no empty value: leave the key out",
    r"=\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*$|\d,0\d": (
        "Write numbers with a decimal point and no grouping (0.5, 10000), and lists in [ ]"
    ),
    r"[=\[,\s][-+]?\.\d|[=\[,\s][-+]?\d+\.(?!\d)": (
        "Put a digit on both sides of the decimal point (0.5, 1.0)"
    ),
    r"\d\s*(\^|\*\*)": "Write powers of ten as 1e-6",
    r"[=\[,]\s*[-+]?0\d": "Remove the number's leading zero",
    r"=\s*\(|[\[,]\s*\(": "Write lists in square brackets",
    r";": "Separate list items with commas, and give each key a line of its own",
    r"=(.*[\[,])?\s*(?!(true|false|inf|nan)\b)([^\W\d]|[./~])[^=]*$|^\s*[^\W\d]\w*\s*,": (
        'Put text in double quotes, as in name = "text"'
    ),
    r"=[^\[{]*,": "Put a list in square brackets, and no comma after a single value",
}


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The file's table, and its text, which parses to the same table."""
    text = decode(read_bytes(path), path)
    with reading(path, "TOML"):
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise _syntax_error(path, text, str(error)) from None
        for string in _strings(table):
            if LEGACY_BYTE.search(string):
                raise _legacy_value_error(path, text)
            if _MANGLED_PATH.search(string):
                _refuse_backslash_paths(path, text)
    return table, replace_legacy_bytes(text)


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _strings([*value, *value.values()])
    elif isinstance(value, list):
        for item in value:
            yield from _strings(item)


def _lines_without_comments(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        yield number, _STRING_OR_COMMENT.sub(lambda m: "" if m[0][0] == "#" else m[0], line)


def _legacy_value_error(path: Path, text: str) -> FileError:
    cause = "holds bytes that are not UTF-8, whose meaning depends on a code page"
    for number, line in _lines_without_comments(text):
        if LEGACY_BYTE.search(line):
            shown = quote(LEGACY_BYTE.sub("?", line))
            return refusal(path, f"{shown} {cause}", _SAVE_AS_UTF8, number)
    return refusal(path, f"a multi-line string {cause}", _SAVE_AS_UTF8)


def _refuse_backslash_paths(path: Path, text: str) -> None:
    for number, line in _lines_without_comments(text):
        if _PATH_ESCAPE.search(line):
            raise refusal(path, f"{quote(line)} has a backslash in a path", _USE_SLASHES, number)


def _syntax_error(path: Path, text: str, message: str) -> FileError:
    lines = replace_legacy_bytes(text).rstrip().split("\n")
    position = _POSITION.search(message)
    number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    complaint = _POSITION.sub("", message)
    line = lines[number - 1]
    # In Shift JIS and GBK, the second byte of a character can be a backslash.
    if LEGACY_BYTE.search(dict(_lines_without_comments(text))[number]):
        return _legacy_value_error(path, text)
    cause = f"{quote(line)} is not valid TOML ({complaint[0].lower()}{complaint[1:]})"
    return refusal(path, cause, _remedy(complaint, line), number)


def _remedy(complaint: str, line: str) -> str:
    for pattern, remedy in _COMPLAINTS.items():
        if re.search(pattern, complaint):
            return remedy
    # A digit stands in for each string, so that nothing inside one looks like a slip.
    code = _STRING_OR_COMMENT.sub(lambda m: "" if m[0][0] == "#" else "1", line)
    for pattern, remedy in _SLIPS.items():
        if re.search(pattern, code):
            return remedy
    if "array" in complaint or "Invalid value" in complaint:
        return "Check this list, or the one above, for a missing comma or closing bracket"
    return "Write each line as key = value or as a [table] heading"
