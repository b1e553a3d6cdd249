"""One self-contained HTML page for a whole store."""

import os
from collections import Counter
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from ...common.words import counted
from ..experiment import Experiment, experiments
from ..export import Result, to_csv, to_latex
from ..figures.rates import RatePoints, rate_points
from ..labels import label_text, setting_text
from ..means import store_baseline
from ..rates import OPTIONAL, PREDICTIONS
from ..rows import Table
from ..tables import problem_text
from .data_files import data_files
from .evidence import Evidence, evidence_of, pooled
from .failures import failures
from .findings import findings, headlines, opening
from .folder import Folder, file_stem
from .listings import listings
from .plates import Plate, overview_plate, plates
from .scoreboard import scoreboard, scoreboard_note
from .study import Study

_LABELS_LISTED = 8


def write_report(
    tree: xr.DataTree, folder: str | os.PathLike[str], *, baseline: str | None = None
) -> Path:
    """Write ``index.html`` for a store, with ``figures/`` and ``tables/`` beside it.

    The page embeds its figures, so it can be sent alone. An earlier report in `folder` is
    replaced; any other ``index.html`` raises `FileExistsError`. Returns the page's path.
    Speed-ups are over the solver `baseline`; the default is the first, which is nbk if it was run.
    """
    if not isinstance(tree, xr.DataTree) or not tree.children:
        raise ValueError("tree must be a whole store, as xarray.open_datatree gives it")
    groups = experiments(tree)
    baseline = store_baseline(groups.values(), baseline)
    target = Folder(Path(folder))
    sections, evidence, points = [], [], []
    by_environment: Counter[str] = Counter()
    for position, (name, experiment) in enumerate(groups.items(), start=1):
        study = Study(name, experiment, baseline)
        evidence.append(evidence_of(study))
        points.append(rate_points(study.experiment))
        sections.append(
            _section(study, evidence[-1], points[-1], file_stem(position, name), target)
        )
        by_environment += _runs_by_environment(study.experiment)
    templates = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.filters |= {"text": label_text, "counted": counted}
    drawn = {name for one in points for name in one.medians}
    source = files(__package__)
    html = templates.from_string(source.joinpath("page.html").read_text("utf-8")).render(
        css=source.joinpath("page.css").read_text("utf-8"),
        title=tree.attrs.get("spec", {}).get("name") or "Sweep",
        attrs=tree.attrs,
        overview=_overview(pooled(evidence, baseline), points, target),
        sections=sections,
        predictions=[
            one for name, one in PREDICTIONS.items() if name not in OPTIONAL or name in drawn
        ],
        by_environment=by_environment,
    )
    target.finish(html)
    return target.page


def _overview(evidence: Evidence, points: Sequence[RatePoints], target: Folder) -> dict[str, Any]:
    overview: dict[str, Any] = {"opening": opening(evidence, by_solver=False)}
    if plate := overview_plate(points):
        overview["figure"] = _figure(plate, "figures/0-overview", target)
    if not evidence.cases.empty:
        table, notes = scoreboard(evidence), [scoreboard_note(evidence)]
        overview["findings"] = headlines(evidence)
        overview["table"] = _table(
            "All experiments",
            "Scoreboard",
            table,
            table.cells,
            notes,
            "tables/0-scoreboard",
            target,
        )
    return overview


def _section(
    study: Study, evidence: Evidence, points: RatePoints, stem: str, target: Folder
) -> dict[str, Any]:
    sentences = findings(study, evidence)
    figures: dict[str, list[dict[str, Any]]] = {}
    for plate in plates(study, points):
        alike = figures.setdefault(plate.kind, [])
        alike.append(_figure(plate, f"figures/{stem}-{plate.kind}-{len(alike) + 1}", target))
    return {
        "name": study.name,
        "anchor": f"experiment-{stem}",
        "description": _description(study.experiment),
        "files": data_files(study.experiment.data.attrs),
        "topics": [
            {"sentences": sentences.get(kind), "figures": figures.get(kind)}
            for kind in dict.fromkeys([*sentences, *figures])
        ],
        "tables": [
            _table(study.name, one.title, one.table, one.result, one.notes, link, target)
            for one in listings(study)
            if len(one.table.cells) and (link := f"tables/{stem}-{one.kind}")
        ],
        "failures": failures(study.experiment),
        **{status: study.count(status) for status in ("finished", "failed", "pending")},
    }


def _figure(plate: Plate, link: str, target: Folder) -> dict[str, Any]:
    return {
        "title": plate.title,
        "caption": plate.caption,
        "link": link,
        "inches": plate.figure.get_figwidth(),
        "png": target.save_figure(plate.figure, link),
    }


def _table(
    owner: str,
    title: str,
    table: Table,
    whole: Result,
    notes: Sequence[str],
    link: str,
    target: Folder,
) -> dict[str, Any]:
    notes = [*table.warnings, *notes]
    to_csv(whole, target.file(f"{link}.csv"))
    cut = [f"The first {len(table.cells)} rows."] if table.omitted else []
    caption = " ".join([f"{owner}. {title}.", *cut, *notes])
    target.file(f"{link}.tex").write_text(to_latex(table.cells, caption), "utf-8")
    return {"title": title, "notes": notes, "table": table, "link": link}


def _description(experiment: Experiment) -> str:
    parts = [problem_text(experiment.data.attrs)]
    for axis in experiment.axes:
        labels = [label_text(label) for label in experiment.labels(axis)]
        if len(labels) > _LABELS_LISTED:
            labels = [f"{len(labels):,} values from {labels[0]} to {labels[-1]}"]
        parts.append(setting_text({axis: ", ".join(labels)}))
    return " · ".join(filter(None, [*parts, counted(experiment.data.sizes["seed"], "seed")]))


def _runs_by_environment(experiment: Experiment) -> Counter[str]:
    counts: Counter[str] = Counter()
    for _, block in experiment.blocks(["environment"]):
        keys, runs = np.unique(block["environment"][block.finished], return_counts=True)
        counts.update(dict(zip(map(str, keys), runs.tolist(), strict=True)))
    return counts
