"""How large an experiment's instances are, as far as that is known before they are built."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from ..solvers.parameters import parameters_of
from ..solvers.registry import FAMILIES
from .experiment import Experiment


def shapes(
    experiment: Experiment, *formulas: Callable[..., int]
) -> Iterator[tuple[str, list[int]]]:
    """A built-in family's formulas over the sizes and parameters that they name, with labels."""
    named = [parameters_of(formula) for formula in formulas]
    used = [name for name in experiment.family_axes if any(name in names for names in named)]
    for size in experiment.axes.get("problem_size", [""]):
        for values in itertools.product(*(experiment.axes[name] for name in used)):
            cell: dict[str, Any] = dict(zip(used, values, strict=True))
            label = ", ".join(filter(None, [size, *(f"{k} = {v}" for k, v in cell.items())]))
            cell |= experiment.sizes(size) if size else {}
            arguments = ({k: v for k, v in cell.items() if k in names} for names in named)
            yield label, [f(**given) for f, given in zip(formulas, arguments, strict=True)]


def most_unknowns(experiment: Experiment) -> int | None:
    """The length of the longest x. None for a user's family."""
    if experiment.data:
        return int(max(data.matrix.shape[1] for data in experiment.data.values()))
    if experiment.family not in FAMILIES:
        return None
    return max(length for _, (length,) in shapes(experiment, FAMILIES[experiment.family].unknowns))


def instance_bytes(experiment: Experiment) -> tuple[float, str]:
    """The memory that the largest instance needs, and its label. 0 for a user's family."""
    if experiment.data:
        held = sum(data.stored_numbers for data in experiment.data.values())
        needs = {name: 3 * held + 4 * data.stored_numbers for name, data in experiment.data.items()}
    elif experiment.family in FAMILIES:
        found = shapes(experiment, FAMILIES[experiment.family].numbers)
        needs = {label: numbers for label, (numbers,) in found}
    else:
        return 0.0, ""
    label = max(needs, key=needs.__getitem__)
    return 8.0 * needs[label], label
