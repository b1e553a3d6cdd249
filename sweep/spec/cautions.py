"""What an experiment may do, but its author should hear of before it runs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from ...solvers.registry import Solver
from ...solvers.run import row_cautions
from ..own_data import DataSet


def cautions(
    axes: Mapping[str, Sequence[Any]],
    solvers: Mapping[str, Solver],
    data: Mapping[str, DataSet],
    family_axes: Collection[str],
) -> Iterator[str]:
    if len(axes["sigma"]) > 1 and not any(solver.step.uses_sigma for solver in solvers.values()):
        yield (
            "`sigma` varies, but no listed solver uses it, except where an exact step does not "
            "exist. Add +relaxed to a rule, or name `sigma` in your own step."
        )
    in_problem = "lam" in family_axes or any("lam" in s.parameters for s in solvers.values())
    projects = all(solver.step.projects for solver in solvers.values())
    if len(axes.get("lam", ())) > 1 and projects and not in_problem:
        yield "`lam` varies, but no listed solver uses it: the projected step ignores it."
    for label, given in data.items():
        yield from (f"{label}: {text}" for text in row_cautions(given.matrix, given.rhs))
