"""What `run`, `rates` and `report` show of a store. Imports wait, to keep `--help` fast."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from .tables import show_line, show_notes, show_table

if TYPE_CHECKING:
    import xarray as xr

    from ..analysis.experiment import Experiment
    from ..analysis.rows import Table

ROWS_SHOWN = 60  # of one experiment


def print_summary(store: Path, console: Console) -> None:
    """Show how each experiment's runs ended, and what they cost."""
    from ..analysis.summary import summarize
    from ..analysis.tables import summary_notes

    notes = []
    for name, experiment in _open(store).items():
        summary = summarize(experiment.data)
        _show_summary(name, summary, store, console)
        _show_own_verdict(experiment, summary, console)
        notes.append(summary[["runs_levelled"]])
    show_line(console, "")
    show_notes(console, [" ".join(summary_notes(*notes))])


def show_rates(
    store: Path,
    csv: Path | None,
    latex: Path | None,
    console: Console,
    baseline: str | None = None,
    by: str | None = None,
) -> None:
    """Show the summary, the mean costs, the decays and the floors, and export every row."""
    from ..analysis import compare_floors, compare_rates, mean_costs, summarize, tables, to_csv
    from ..analysis.rates import missing_predictions

    for file in csv, latex:
        if file and file.is_file() and file.suffix.lower() not in (".csv", ".tex", ".txt"):
            raise FileExistsError(f"{file} exists and is no table. Give another name.")
    groups = _open(store)
    baseline, measures = _baseline(groups, baseline), _measures(groups, by)
    results = {}
    for name, experiment in groups.items():
        summary, rates = summarize(experiment.data), compare_rates(experiment.data)
        own = baseline if baseline in experiment.started_solvers else None
        means = mean_costs(experiment.data, own, by=measures[name])
        floors = compare_floors(experiment.data)
        result = summary.assign(rates).assign(floors).assign(means.reset_coords(drop=True))
        results[name] = result.assign_attrs(means.attrs)
        _show_summary(name, summary, store, console)
        show_table(tables.means_table(means, ROWS_SHOWN), store, console, tables.means_title(means))
        show_table(tables.rate_table(rates, ROWS_SHOWN), store, console, tables.RATE_TITLE)
        show_notes(
            console,
            [*tables.omission_notes(rates), *tables.missing_notes(missing_predictions(experiment))],
        )
        _show_own_verdict(experiment, summary, console, rates)
        show_table(tables.floor_table(floors, ROWS_SHOWN), store, console, tables.FLOOR_TITLE)
    show_line(console, "")
    means_notes = dict.fromkeys(map(tables.means_note, measures.values()))
    summary_note = " ".join(tables.summary_notes(*results.values()))
    show_notes(console, [summary_note, *means_notes, *tables.rate_notes(*results.values())])
    if any(len(tables.floor_table(one, 1).cells) for one in results.values()):
        show_notes(console, tables.FLOOR_NOTES[:1])
    if csv is not None:
        labelled = {
            name: one.assign({"speedup_over": one.attrs["baseline"], "means_by": one.attrs["by"]})
            for name, one in results.items()
        }
        to_csv(labelled, csv)
        show_line(console, f"Wrote {csv}")
    if latex is not None:
        latex.write_text("\n".join(_latex(results)), encoding="utf-8")
        show_line(console, f"Wrote {latex}")


def _latex(results: dict[str, xr.Dataset]) -> Iterator[str]:
    from ..analysis import tables, to_latex

    yield r"% Needs \usepackage{booktabs,longtable}"
    for name, result in results.items():
        means_notes = [f"{tables.means_title(result)}.", tables.means_note(result.attrs["by"])]
        for table, notes in (
            (tables.summary_table(result), tables.summary_notes(result)),
            (tables.measured_table(result), [tables.MEASURED_NOTE]),
            (tables.floor_table(result), tables.FLOOR_NOTES),
            (tables.means_table(result), means_notes),
            (
                tables.rate_table(result),
                [*tables.rate_notes(result), *tables.omission_notes(result)],
            ),
        ):
            if len(table.cells):
                caption = [f"{_title(name, result, table)}.", *notes, *table.warnings]
                yield to_latex(table.cells, " ".join(caption))


def _baseline(groups: dict[str, Experiment], chosen: str | None) -> str:
    from ..analysis.means import store_baseline
    from ..sweep.errors import StoreError

    try:
        return store_baseline(groups.values(), chosen)
    except ValueError as error:
        raise StoreError(f"--{error}") from None


def _measures(groups: dict[str, Experiment], by: str | None) -> dict[str, str]:
    """What judges each experiment. One without a known solution has only its residual."""
    from ..analysis.judging import knows_solution, own_measure
    from ..sweep.errors import StoreError

    measures = {
        name: own_measure(one.data)
        if by is None
        else "error"
        if by == "error" and knows_solution(one)
        else "residual"
        for name, one in groups.items()
    }
    if by == "error" and by not in measures.values():
        raise StoreError(
            "--by error needs a known solution, and no finished run has one. "
            "Give the problem a `solution`, or leave out --by."
        )
    return measures


def write_report(store: Path, folder: Path, console: Console, baseline: str | None = None) -> None:
    """Write the report into `folder`, and say where its page is."""
    from ..analysis import report
    from ..analysis.experiment import experiments
    from ..sweep.reader import open_unchunked

    tree = open_unchunked(store)
    if folder.resolve().is_relative_to(store.resolve()):
        raise FileExistsError(f"{folder} is inside the store. Give another folder with -o.")
    baseline = _baseline(experiments(tree), baseline)
    with console.status("Writing the report"):
        page = report.write_report(tree, folder, baseline=baseline)
    show_line(console, f"Wrote {page}")


def _open(store: Path) -> dict[str, Experiment]:
    from ..analysis.experiment import experiments
    from ..sweep.reader import open_unchunked

    return experiments(open_unchunked(store))


def _title(name: str, result: xr.Dataset, table: Table) -> str:
    from ..analysis.tables import problem_text

    return f"{name}: " + ", ".join(filter(None, [problem_text(result.attrs), table.constants]))


def _show_summary(name: str, summary: xr.Dataset, store: Path, console: Console) -> None:
    from ..analysis.sentences import endings
    from ..analysis.sentences.cases import distinct
    from ..analysis.tables import MEASURED_TITLE, measured_table, summary_table

    table = summary_table(summary, ROWS_SHOWN)
    show_line(console, "")
    show_notes(console, [_title(name, summary, table)], "bold")
    show_table(table, store, console)
    statuses = ("diverged", "stalled", "timeout", "failed", "pending")
    counts = {status: int(summary[status].sum()) for status in statuses}
    if unusual := [f"{count:,} {status}" for status, count in counts.items() if count]:
        outside = " That counts cells outside the latest spec." if counts["pending"] else ""
        show_notes(console, [f"Runs: {', '.join(unusual)}.{outside}"], "yellow")
    cases = distinct(summary, summary["finished"] > 0, endings.NEEDED)
    show_notes(console, [*endings.goals(cases), *endings.caps(cases)])
    warnings = [
        *endings.blow_ups(cases),
        *endings.disagreements(cases),
        *endings.overheads(summary),
    ]
    show_notes(console, warnings, "yellow")
    show_table(measured_table(summary, ROWS_SHOWN), store, console, MEASURED_TITLE)


def _show_own_verdict(
    experiment: Experiment, summary: xr.Dataset, console: Console, rates: xr.Dataset | None = None
) -> None:
    """Whether the spec's `bound` held. That reads curves, so it is left out where there is none."""
    from ..analysis import check_bounds, compare_rates
    from ..analysis.sentences import theory
    from ..analysis.sentences.cases import distinct

    if (runs := experiment.data).attrs.get("bound"):
        rated = summary.assign(compare_rates(runs) if rates is None else rates)
        result = theory.with_checks(rated, check_bounds(runs))
        cases = distinct(result, result["finished"] > 0, theory.NEEDED)
        show_notes(console, theory.own_theorems(cases), "bold")
