"""Numbers in the fixed fields of a Fortran format such as (16I5) or (1P,5D16.9)."""

import re
from typing import NamedTuple

import numpy as np

from ..canonical import Dense
from ..errors import quote
from ..source import Source

_FORMAT = re.compile(
    r"\((?:(?P<outer>[-+]?\d+)P,?)?(?P<repeat>[1-9]\d*)?\(?(?:(?P<inner>[-+]?\d+)P,?)?"
    r"(?P<letter>I|E[SN]?|[DFG])(?P<width>[1-9]\d*)(?:\.(?P<decimals>\d+)(?:E\d+)?)?\)?\)",
    re.ASCII,
)
# Fortran leaves out the letter before an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([-+]?\d+)|([-+]\d{3}))?", re.ASCII)
_TOUCHING_SIGN = re.compile(r"(?<=\d)(?=-\d*\.)")


class Fields(NamedTuple):
    repeat: int
    width: int
    letter: str
    decimals: int
    scale: int

    def lines_for(self, count: int) -> int:
        return -(-count // self.repeat)


def parse_format(text: str) -> Fields | None:
    if not (match := _FORMAT.fullmatch(text.upper().replace(" ", ""))):
        return None
    return Fields(
        repeat=int(match["repeat"] or 1),
        width=int(match["width"]),
        letter=match["letter"][0],
        decimals=int(match["decimals"] or 0),
        scale=int(match["outer"] or match["inner"] or 0),
    )


class Cards:
    """A file's lines, read from `position` on. Each run of numbers starts on a new line."""

    def __init__(self, source: Source, position: int) -> None:
        self.source, self.position = source, position
        self.lines = source.text.split("\n")

    def skip(self, fields: Fields, count: int) -> None:
        self.position += fields.lines_for(count)

    def read(self, fields: Fields, count: int, what: str) -> Dense:
        numbers: list[float] = []
        while len(numbers) < count:
            if self.position >= len(self.lines):
                cause = f"it ends after {len(numbers)} of its {count} {what}"
                raise self.source.error(cause, "It is cut short: copy it again")
            line, wanted = self.lines[self.position], min(fields.repeat, count - len(numbers))
            self.position += 1
            found = [_number(word, fields) for word in self._words(line.upper(), fields, wanted)]
            if len(found) != wanted or None in found:
                cause = f"{quote(line)} is not the {wanted} {what} that the header announces"
                remedy = "If it is cut short, copy it again; else check the header's formats"
                raise self.source.error(cause, remedy, self.position)
            numbers += [number for number in found if number is not None]
        return np.array(numbers)

    def _words(self, line: str, fields: Fields, count: int) -> list[str]:
        line, width, end = line.rstrip(), fields.width, count * fields.width
        # SciPy and other programs do not keep to the width that they declare.
        loose = _TOUCHING_SIGN.sub(" ", line).split()
        if len(line) < end or (len(line) > end and len(loose) == count):
            is_cut = self.position == len(self.lines) and not re.search(r"[ED][-+]\d\d+$", line)
            return [] if is_cut else loose
        # Old files have leftovers after the last field, and a blank for an exponent's plus.
        words = (line[start : start + width] for start in range(0, end, width))
        return [word.lstrip().replace("D ", "D+").replace("E ", "E+") for word in words]


def _number(word: str, fields: Fields) -> float | None:
    if fields.letter == "I":
        return float(word) if re.fullmatch(r"[-+]?[0-9]+", word) else None
    if not (match := _NUMBER.fullmatch(word)):
        return None
    exponent = match[2] or match[3]
    value = float(f"{match[1]}e{exponent or 0}")
    # Fortran would shift the point in these, and a program in C would not have meant that.
    shifted = (fields.decimals and "." not in word) or (fields.scale and not exponent)
    return None if value and shifted else value
