"""The readers' regular expressions, on every Python that the package accepts."""

import re
from pathlib import Path

from bregsweep.sweep import files


def possessive_groups(line):
    """From each one's opening bracket to the end of its repeat, as in `(?>ab)*+`."""
    opened = []
    for token in re.finditer(r"\\.|(\()|(\))([*+?]\+)?", line):
        if token[1]:
            opened.append(token.start())
        elif token[2]:
            start = opened.pop() if opened else 0
            if token[3]:
                yield line[start : token.end()]


def test_a_group_that_repeats_possessively_is_atomic():
    """In Python 3.11.2, `(?:ab?c)*+` matches all of "aca". `(?>ab?c)*+` stops after the c."""
    sources = Path(files.__file__).parent.rglob("*.py")
    lines = [line for source in sources for line in source.read_text("utf-8").splitlines()]
    groups = [group for line in lines for group in possessive_groups(line)]
    assert groups
    assert [group for group in groups if not group.startswith("(?>")] == []
