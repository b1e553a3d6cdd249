"""What `run`, `rates` and `report` show of a store. Imports wait, to keep `--help` fast."""

from __future__ import annotations

import shlex
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    import xarray as xr

    from ..analysis.experiment import Experiment
    from ..analysis.tables import Table

ROWS_SHOWN = 60  # of one experiment


def print_summary(store: Path, console: Console) -> None:
    """Show how each experiment's runs ended, and what they cost."""
    from ..analysis.summary import summarize
    from ..analysis.tables import SUMMARY_NOTES

    for name, experiment in _open(store).items():
        _show_summary(name, summarize(experiment.data), store, console)
    _say(console, "")
    _notes(console, [" ".join(SUMMARY_NOTES)])


def show_rates(store: Path, csv: Path | None, latex: Path | None, console: Console) -> None:
    """Show the summary and measured against predicted decay, and export every row of both."""
    from ..analysis import compare_rates, summarize, tables, to_csv, to_latex
    from ..analysis.rates import missing_predictions

    for file in csv, latex:
        if file and file.is_file() and file.suffix.lower() not in (".csv", ".tex", ".txt"):
            raise FileExistsError(f"{file} exists and is no table. Give another name.")
    results = {}
    for name, experiment in _open(store).items():
        summary, rates = summarize(experiment.data), compare_rates(experiment.data)
        results[name] = summary.assign(rates)
        _show_summary(name, summary, store, console)
        table = tables.rate_table(rates, ROWS_SHOWN)
        if len(table.cells):
            _say(console, "")
            _show_table(table, store, console)
        _notes(console, tables.missing_notes(missing_predictions(experiment)))
    _say(console, "")
    _notes(console, [" ".join(tables.SUMMARY_NOTES), *tables.RATE_NOTES])
    if csv is not None:
        to_csv(results, csv)
        _say(console, f"Wrote {csv}")
    if latex is not None:
        parts = [r"% Needs \usepackage{booktabs,longtable}"]
        for name, result in results.items():
            for table, notes in (
                (tables.summary_table(result), tables.SUMMARY_NOTES),
                (tables.rate_table(result), tables.RATE_NOTES),
            ):
                if len(table.cells):
                    caption = " ".join([f"{_title(name, result, table)}.", *notes])
                    parts.append(to_latex(table.cells, caption))
        latex.write_text("\n".join(parts), encoding="utf-8")
        _say(console, f"Wrote {latex}")


def write_report(store: Path, folder: Path, console: Console) -> None:
    """Write the report into `folder`, and say where its page is."""
    from ..analysis import report
    from ..sweep.reader import open_store

    tree = open_store(store)
    if folder.resolve().is_relative_to(store.resolve()):
        raise FileExistsError(f"{folder} is inside the store. Give another folder with -o.")
    with console.status("Writing the report"):
        page = report.write_report(tree, folder)
    _say(console, f"Wrote {page}")


def _open(store: Path) -> dict[str, Experiment]:
    from ..analysis.experiment import experiments
    from ..sweep.reader import open_store

    return experiments(open_store(store))


def _title(name: str, result: xr.Dataset, table: Table) -> str:
    from ..analysis.tables import problem_text

    return f"{name}: " + ", ".join(filter(None, [problem_text(result.attrs), table.constants]))


def _show_summary(name: str, summary: xr.Dataset, store: Path, console: Console) -> None:
    from ..analysis.tables import summary_table

    table = summary_table(summary, ROWS_SHOWN)
    _say(console, "")
    _notes(console, [_title(name, summary, table)], "bold")
    if len(table.cells):
        _show_table(table, store, console)
    statuses = ("diverged", "stalled", "timeout", "failed", "pending")
    counts = {status: int(summary[status].sum()) for status in statuses}
    if unusual := [f"{count:,} {status}" for status, count in counts.items() if count]:
        outside = " That counts cells outside the latest spec." if counts["pending"] else ""
        _notes(console, [f"Runs: {', '.join(unusual)}.{outside}"], "yellow")


def _show_table(table: Table, store: Path, console: Console) -> None:
    header, *lines = _layout(table, console.width)
    _say(console, header, "underline")
    for line in lines:
        _say(console, line)
    if table.omitted:
        command = f"bregsweep rates {shlex.quote(str(store))} --csv rates.csv"
        _say(console, f"... and {table.omitted:,} more rows. For all of them: {command}")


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


def _notes(console: Console, notes: Iterable[str], style: str = "dim") -> None:
    from ..analysis.labels import label_text

    for note in notes:
        # No line ends inside "lam = 5".
        joined = label_text(note).replace(" = ", "\0=\0")
        for line in textwrap.wrap(
            joined, min(console.width, 100), break_long_words=False, break_on_hyphens=False
        ):
            _say(console, line.replace("\0", " "), style)


def _say(console: Console, line: str, style: str = "") -> None:
    """Print text as it is: no markup, no cropping, and no error where ± cannot be encoded."""
    encodable = line.encode(console.encoding, "replace").decode(console.encoding)
    console.print(Text(encodable, style), soft_wrap=True)
