"""One self-contained HTML page for a whole store."""

import os
from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from ...common.words import counted
from ..experiment import Experiment, experiments
from ..export import to_csv, to_latex
from ..labels import label_text, setting_text
from ..rates import PREDICTIONS
from ..tables import problem_text
from .findings import findings
from .folder import Folder, file_stem
from .listings import listings
from .overview import Overview
from .plates import plates
from .study import Study

_LABELS_LISTED = 8


def write_report(tree: xr.DataTree, folder: str | os.PathLike[str]) -> Path:
    """Write ``index.html`` for a store, with ``figures/`` and ``tables/`` beside it.

    The page embeds its figures, so it can be sent alone. An earlier report in `folder` is
    replaced; any other ``index.html`` raises `FileExistsError`. Returns the page's path.
    """
    if not isinstance(tree, xr.DataTree) or not tree.children:
        raise ValueError("tree must be a whole store, as xarray.open_datatree gives it")
    target = Folder(Path(folder))
    sections, overview = [], Overview()
    by_environment: Counter[str] = Counter()
    for position, (name, experiment) in enumerate(experiments(tree).items(), start=1):
        study = Study(name, experiment)
        overview.add(study)
        sections.append(_section(study, file_stem(position, name), target))
        by_environment += _runs_by_environment(study.experiment)
    templates = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.filters |= {"text": label_text, "counted": counted}
    source = files(__package__)
    html = templates.from_string(source.joinpath("page.html").read_text("utf-8")).render(
        css=source.joinpath("page.css").read_text("utf-8"),
        title=tree.attrs.get("spec", {}).get("name") or "Sweep",
        attrs=tree.attrs,
        overview=list(overview.sentences()),
        sections=sections,
        predictions=PREDICTIONS.values(),
        by_environment=by_environment,
    )
    target.finish(html)
    return target.page


def _section(study: Study, stem: str, target: Folder) -> dict[str, Any]:
    figures = []
    seen: Counter[str] = Counter()
    for plate in plates(study):
        seen[plate.kind] += 1
        link = f"figures/{stem}-{plate.kind}-{seen[plate.kind]}"
        figures.append(
            {
                "title": plate.title,
                "caption": plate.caption,
                "link": link,
                "inches": plate.figure.get_figwidth(),
                "png": target.save_figure(plate.figure, link),
            }
        )
    tables = []
    for listing in listings(study):
        table, link = listing.table, f"tables/{stem}-{listing.kind}"
        if len(table.cells):
            to_csv(listing.result, target.file(f"{link}.csv"))
            cut = [f"The first {len(table.cells)} rows."] if table.omitted else []
            caption = " ".join([f"{study.name}. {listing.title}.", *cut, *listing.notes])
            target.file(f"{link}.tex").write_text(to_latex(table.cells, caption), "utf-8")
            tables.append(
                {"title": listing.title, "notes": listing.notes, "table": table, "link": link}
            )
    return {
        "name": study.name,
        "anchor": f"experiment-{stem}",
        "description": _description(study.experiment),
        "findings": findings(study),
        "figures": figures,
        "tables": tables,
        "failures": study.failures,
        **{
            status: study.count(status) for status in ("finished", "converged", "failed", "pending")
        },
    }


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
