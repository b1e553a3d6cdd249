"""What `run`, `rates` and `report` show of a store. Imports wait, to keep `--help` fast."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from ..sweep.errors import StoreError
from . import messages
from .tables import show_line, show_notes, show_table

if TYPE_CHECKING:
    import xarray as xr

    from ..analysis.reading.experiment import RunGrid
    from ..analysis.topics.study import Study

ROWS_SHOWN = 60  # of one experiment
# After a table of `run`, for findings and marks. Its last two lines bring that to 60.
_MOST_WORDS = 45
_FEW_RUNS = 20_000  # Beyond, comparing the curves is left to `rates` and `report`.


def print_summary(store: Path, console: Console) -> None:
    """Show how each experiment's runs ended, what they cost, and the first findings."""
    from ..analysis.topics import accuracy, bounds, summary
    from ..analysis.topics.study import Study
    from ..analysis.topics.table import marks_in
    from ..analysis.topics.topic import words

    groups, tables, legend = _open(store), [], ""
    if messages.owns_process and all(one.is_small for one in groups.values()):
        # xarray would take half a second to import it, only to see that no array is Dask's.
        sys.modules.setdefault("dask.array", None)  # type: ignore[arg-type]
    baseline = _baseline(groups, None)
    for name, experiment in groups.items():
        study = Study(experiment, baseline)
        leads = [study.lead] if experiment.data["status"].size <= _FEW_RUNS else []
        # Under noise, the costs of runs that cannot converge say nothing.
        is_accuracy = accuracy.TOPIC in leads and not study.summary["converged"].any()
        topics = accuracy.TOPIC if is_accuracy else summary.TOPIC, summary.MEASURED
        _show_heading(name, study, console)
        for table in filter(None, (study.table(one, ROWS_SHOWN) for one in topics)):
            show_table(table, store, console)
            tables.append(table)
            legend = " ".join(["Medians over seeds.", *marks_in(tables)])
        room = _MOST_WORDS - words(legend)
        claims = [bounds.TOPIC] * bool(study.runs.attrs.get("bound"))
        for place, finding in enumerate(study.findings((*claims, *leads, summary.TOPIC))):
            if (room := room - words(finding)) >= 0 or (claims and not place):
                show_notes(console, [finding], "")
    show_notes(console, [legend])


def show_rates(
    store: Path,
    csv: Path | None,
    latex: Path | None,
    console: Console,
    baseline: str | None = None,
    by: str | None = None,
) -> None:
    """Show every topic's table, and export every row."""
    from ..analysis.output.csv import to_csv
    from ..analysis.output.latex import PACKAGES, topic_latex
    from ..analysis.topics.study import TOPICS, Study
    from ..analysis.topics.table import marks_in

    for file in csv, latex:
        if file and file.is_file() and file.suffix.lower() not in (".csv", ".tex", ".txt"):
            raise FileExistsError(f"{file} exists and is no table. Give another name.")
    groups = _open(store)
    baseline, measures = _baseline(groups, baseline), _measures(groups, by)
    results, shown, typeset = {}, [], [PACKAGES]
    for name, experiment in groups.items():
        study = Study(experiment, baseline, measures[name])
        _show_heading(name, study, console)
        show_notes(console, study.findings(), "")
        for topic in study.topics:
            if table := study.table(topic, ROWS_SHOWN):
                show_line(console, f"\n{topic.title}:")
                show_table(table, store, console)
                shown.append((topic, table))
                if latex and (whole := study.table(topic)):
                    typeset.append(topic_latex(name, topic, whole))
        if csv:
            results[name] = _by_case(study)
    show_line(console, "")
    used = {topic for topic, _ in shown}
    show_notes(console, [f"{one.title}. {one.definition}" for one in TOPICS if one in used])
    show_notes(console, [" ".join(marks_in(table for _, table in shown))])
    if csv is not None:
        to_csv(results, csv)
        show_line(console, f"Wrote {csv}")
    if latex is not None:
        latex.write_text("\n".join(typeset), encoding="utf-8")
        show_line(console, f"Wrote {latex}")


def _by_case(study: Study) -> xr.Dataset:
    """The results that have a value for each setting and solver, side by side."""
    from ..analysis.topics import floors, means, rates

    result = study.summary
    for topic in rates.TOPIC, floors.TOPIC, means.TOPIC:
        more = study.result(topic)
        assert more is not None
        result = result.assign(more.reset_coords(drop=True)).assign_attrs(more.attrs)
    return result.assign(speedup_over=result.attrs["baseline"], means_by=result.attrs["by"])


def _baseline(groups: dict[str, RunGrid], chosen: str | None) -> str:
    from ..analysis.topics.means import store_baseline

    try:
        return store_baseline(groups.values(), chosen)
    except ValueError as error:
        raise StoreError(f"--{error}") from None


def _measures(groups: dict[str, RunGrid], by: str | None) -> dict[str, str | None]:
    """What judges each experiment. One without a known solution has only its residual."""
    from ..analysis.reading.judging import knows_solution

    measures = {
        name: "residual" if by == "error" and not knows_solution(one) else by
        for name, one in groups.items()
    }
    if by not in measures.values():
        raise StoreError(
            "--by error needs a known solution, and no finished run has one. "
            "Give the problem a `solution`, or leave out --by."
        )
    return measures


def write_report(store: Path, folder: Path, console: Console, baseline: str | None = None) -> None:
    """Write the report into `folder`, and say where its page is."""
    from ..analysis import report
    from ..analysis.reading.experiment import experiments
    from ..sweep.reader import open_unchunked

    tree = open_unchunked(store)
    if folder.resolve().is_relative_to(store.resolve()):
        raise FileExistsError(f"{folder} is inside the store. Give another folder with -o.")
    baseline = _baseline(experiments(tree), baseline)
    with console.status("Writing the report"):
        page = report.write_report(tree, folder, baseline=baseline, store=store)
    show_line(console, f"Wrote {page}")


def _open(store: Path) -> dict[str, RunGrid]:
    from ..analysis.reading.experiment import experiments
    from ..sweep.reader import open_unchunked

    return experiments(open_unchunked(store))


def _show_heading(name: str, study: Study, console: Console) -> None:
    from ..analysis.reading.problem import problem_text
    from ..analysis.reading.titles import setting_title

    runs = study.runs
    pending = int(study.summary["pending"].sum())
    parts = [
        problem_text(runs.attrs),
        setting_title(runs, study.experiment.fixed),
        f"{pending:,} pending or outside the spec" * bool(pending),
    ]
    show_line(console, "")
    title = f"{name}: {', '.join(filter(None, parts))}".replace(f"{name}: {name}, ", f"{name}: ", 1)
    show_notes(console, [title], "bold")
