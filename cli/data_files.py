"""How a spec's data files were read, shown before anything is run."""

from ..common.words import counted
from ..sweep.experiment import Spec
from .messages import say

_MOST_SHOWN = 50


def show_files(spec: Spec, *, every: bool) -> None:
    files = {file.as_read: file for experiment in spec.experiments for file in experiment.files}
    systems = [data for experiment in spec.experiments for data in experiment.data.values()]
    planted = {data.files["matrix"].as_read for data in systems if data.rhs is None}
    shown = list(files)[: None if every else _MOST_SHOWN]
    for as_read in shown:
        is_spare = files[as_read].has_rhs and as_read in planted
        say(f"{as_read}" + ". Name it as `rhs` too to use its right-hand side." * is_spare)
    if more := len(files) - len(shown):
        say(f"And {counted(more, 'more file')}, which --dry-run lists.")
