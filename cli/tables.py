"""Tables and notes in a terminal of any width and encoding."""

from __future__ import annotations

import shlex
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from ..analysis.rows import Table


def show_table(table: Table, store: Path, console: Console, title: str = "") -> None:
    if not len(table.cells):
        return
    if title:
        show_line(console, "")
        show_notes(console, [f"{title}:"], "")
    for part in _fitting(table, console.width):
        header, *lines = _layout(part, console.width)
        show_line(console, header, "underline")
        for line in lines:
            show_line(console, line)
    if table.omitted:
        command = f"bregsweep rates {shlex.quote(str(store))} --csv rates.csv"
        show_line(console, f"... and {table.omitted:,} more rows. For all of them: {command}")
    show_notes(console, table.warnings, "yellow")


def _fitting(table: Table, width: int) -> list[Table]:
    """The table, or its columns in parts if a usual line has no room for even a short name."""
    cells = table.cells
    values = [list(cells.columns), *cells.to_numpy().tolist()]
    needed = len("nbk ") + cell_len(_aligned(values, left=False, gap=" ")[0])
    if len(cells.columns) < 2 or needed <= max(width, 80):
        return [table]
    middle = (len(cells.columns) + 1) // 2
    halves = cells.iloc[:, :middle], cells.iloc[:, middle:]
    return [part for half in halves for part in _fitting(replace(table, cells=half), width)]


def _layout(table: Table, width: int) -> Iterator[str]:
    """Lines that keep every number whole: labels that do not fit move to a line of their own."""
    from ..analysis.labels import setting_text

    names, labels = list(table.cells.index.names), list(table.cells.index)
    values = [list(table.cells.columns), *table.cells.to_numpy().tolist()]
    solvers = [names[-1], *(label[-1] for label in labels)]
    inline, numbers = _aligned([names, *labels], left=True), _aligned(values, left=False)
    if cell_len(inline[0]) + 2 + cell_len(numbers[0]) <= width:
        yield from (f"{left}  {right}" for left, right in zip(inline, numbers, strict=True))
        return
    if max(map(cell_len, solvers)) + 2 + cell_len(numbers[0]) > width:
        numbers = _aligned(values, left=False, gap=" ")
    room = max(0, min(max(map(cell_len, solvers)) + 2, width - cell_len(numbers[0])))
    yield (names[-1] if len(names[-1]) < room else "").ljust(room) + numbers[0]
    previous: Sequence[str] = []
    for (*setting, solver), line in zip(labels, numbers[1:], strict=True):
        if setting != previous:
            yield setting_text(dict(zip(names, setting, strict=False))) + ":"
            previous = setting
        # A long name may run into the blanks before its own first number.
        blanks = room + cell_len(line) - cell_len(line.lstrip()) - cell_len(solver)
        if blanks > 0:
            yield solver + " " * blanks + line.lstrip()
        else:
            yield from (solver, " " * room + line)


def _aligned(rows: Sequence[Sequence[str]], *, left: bool, gap: str = "  ") -> list[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, width: int) -> str:
        blanks = " " * (width - cell_len(cell))
        return cell + blanks if left else blanks + cell

    return [gap.join(map(padded, row, widths)) for row in rows]


def show_notes(console: Console, notes: Iterable[str], style: str = "dim") -> None:
    from ..analysis.labels import label_text

    for note in notes:
        # No line ends inside "lam = 5".
        joined = label_text(note).replace(" = ", "\0=\0")
        for line in textwrap.wrap(
            joined, min(console.width, 100), break_long_words=False, break_on_hyphens=False
        ):
            show_line(console, line.replace("\0", " "), style)


def show_line(console: Console, line: str, style: str = "") -> None:
    """Print text as it is: no markup, no cropping, and no error where ± cannot be encoded."""
    encodable = line.encode(console.encoding, "replace").decode(console.encoding)
    console.print(Text(encodable, style), soft_wrap=True)
