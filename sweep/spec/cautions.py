"""What an experiment may do, but its author should hear of before it runs."""

from collections.abc import Iterable, Iterator, Mapping

from ...solvers.registry import FAMILIES
from ...solvers.run import null_share, row_cautions
from ..experiment import Experiment
from ..sizing import shapes


def cautions(experiment: Experiment, stored_axes: Mapping[str, Iterable[object]]) -> Iterator[str]:
    """`experiment` has the axes that the store will have."""
    for name in experiment.idle_axes:
        yield f"`{name}` varies, but no listed solver uses it{_IDLE[name]}"
    for key in experiment.ignored_keys:
        yield (
            f"the top-level `{key}` is a parameter of your code in another experiment, and does "
            "not apply here. If it should, give it in this experiment's table."
        )
    # Once for a matrix, however many right-hand sides it has.
    said: dict[tuple[str | None, str], str] = {}
    for label, data in experiment.data.items():
        for text in row_cautions(data.matrix, data.rhs):
            said.setdefault((data.name_of("matrix"), text), f"{label}: {text}")
    yield from said.values()
    if labels := _with_unseen_solution(experiment):
        yield (
            f"{labels[0]}{' and others' * (len(labels) > 1)}: A is wide or rank-deficient, so "
            "there are many solutions, and runs need not approach the one that `error` is "
            'measured to. To measure it to their limit, set reference = "limit".'
        )
    for axis, values in experiment.axes.items():
        is_numeric = isinstance(values, list) and not isinstance(values[0], str)
        if is_numeric and values != sorted(values) and set(values) - set(stored_axes.get(axis, ())):
            yield (
                f"the store holds `{axis}` in order of arrival. With plain xarray, use "
                f'.sortby("{axis}") before you slice it; `open_store` sorts it.'
            )


_IDLE = {
    "sigma": ", except where an exact step does not exist. Add +relaxed to a rule, or name "
    "`sigma` in your own step.",
    "lam": ": the projected step ignores it.",
}


def _with_unseen_solution(experiment: Experiment) -> list[str]:
    """Other geometries may well recover it, so there only the results can tell."""
    without_lam = experiment.geometry == "sparse" and 0 in experiment.axes["lam"]
    if experiment.settings["reference"] or not (experiment.geometry == "euclidean" or without_lam):
        return []
    if (family := FAMILIES.get(experiment.family)) and family.is_linear and not family.data:
        found = shapes(experiment, family.rank, family.unknowns)
        return [label for label, (rank, unknowns) in found if rank < unknowns]
    return [
        label
        for label, data in experiment.data.items()
        if (data.rhs is None or data.solution is not None)
        and null_share(data.matrix, data.solution) > 1e-6
    ]
