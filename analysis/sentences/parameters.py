"""The best values of the parameters, and growth with the problem's size."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from ...common.words import counted, listed
from ..judging import QUANTITY
from ..labels import SIZES, label_text
from ..scaling import independent_sizes, left_out
from ..timing import by_solver, timing_notes
from .cases import distinct, named, solvers_of, span, spread

_MOST_GROUPS = 5
_MORE = "The table has the other solvers."


def tuning(best: xr.Dataset, axes: Sequence[str], by: str, summary: xr.Dataset) -> Iterator[str]:
    groups: dict[str, list[str]] = {}
    for solver in best["solver"].values.tolist():
        own, runs = best.sel(solver=solver), summary["finished"].sel(solver=solver)
        goal = "recover the solution" if by == "error" else "converge"
        aim, settings = f"needed the fewest iterations to {goal}", int((own["seeds"] > 0).sum())
        if (reached := own["iterations"] < np.inf).any():
            own = own.where(reached)
        else:
            aim = (
                f"did not {goal} in most runs of any choice, and reached the lowest {QUANTITY[by]}"
            )
        if not (chosen := [axis for axis in axes if own[axis].count()]):
            continue
        outcome = f"{aim} with {listed([_choice(own, runs, axis) for axis in chosen])}"
        if 0 < reached.sum() < settings:
            outcome += (
                f", in the {int(reached.sum()):,} of {settings:,} settings where it mostly did"
            )
        if (own["seeds"] < runs.max(axes)).any():
            outcome += (
                f", on the seeds that all choices share ({span(own['seeds'], '{:,.0f}'.format)})"
            )
        groups.setdefault(outcome, []).append(solver)
    for outcome, names in list(groups.items())[:_MOST_GROUPS]:
        yield f"{named(names)} {outcome}."
    if len(groups) > _MOST_GROUPS:
        yield _MORE


def _choice(best: xr.Dataset, runs: xr.DataArray, axis: str) -> str:
    tried = runs[axis].where(runs > 0)
    edge = best[axis].isin([float(tried.min()), float(tried.max())]).sum()
    remark = " (the grid's edge)" if edge == best[axis].count() else " (partly the grid's edge)"
    return f"{axis} = {span(best[axis], '{:.3g}'.format)}{remark if edge else ''}"


def scaling(fit: xr.Dataset, summary: xr.Dataset, quantity: str) -> str:
    sizes = independent_sizes(summary)
    axis = sizes[0].dims[0]
    copies = (summary["is_copy"] | (summary["finished"] == 0)).all([axis])
    cases = distinct(fit.assign(is_copy=copies.variable), fit["sizes"].notnull())
    solvers, laws = solvers_of(cases), []
    for solver in solvers[:_MOST_GROUPS]:
        own = cases[cases["solver"] == solver]
        powers = [
            f"{size.name}^{own[name].median():.2f}{spread(own, name, 'setting')}"
            for size in sizes
            if (name := f"exponent_{size.name}")
        ]
        laws.append(f"{' times '.join(powers)} for {solver}")
    subject = "The measured decay" if quantity == "decay_measured" else quantity.capitalize()
    others = [one for one in SIZES if one in summary.coords and f"exponent_{one}" not in fit]
    moving = [one for one in others if np.ptp(summary[one].values)]
    remark = f", with {listed(moving)} changing alongside" if moving else ""
    parts = [f"{subject} scaled as {listed(laws)}{remark}."]
    omitted = left_out(summary, quantity)
    groups: dict[str, list[str]] = {}
    for solver in solvers[:_MOST_GROUPS]:
        fitted = fit["sizes"].notnull().sel(solver=solver, drop=True)
        own_omitted = omitted.sel(solver=solver, drop=True)
        gaps = (own_omitted & fitted).any([dim for dim in own_omitted.dims if dim != axis])
        if gaps.any():
            groups.setdefault(_omission(gaps, sizes, quantity), []).append(solver)
    fits = "the fit" if len(cases) == len(solvers) else "at least one fit"
    parts += [f"For {listed(names)} {fits} leaves out {why}." for why, names in groups.items()]
    if unfitted := int((fit["sizes"].isnull() & ~copies).sum()):
        parts.append(f"Too few sizes remain for an exponent in {counted(unfitted, 'more case')}.")
    parts += [_MORE] * (len(solvers) > _MOST_GROUPS)
    return " ".join([*parts, *timing_notes(by_solver(fit))])


def _omission(gaps: xr.DataArray, sizes: Sequence[xr.DataArray], quantity: str) -> str:
    """Which sizes are left out, and which way that bends the exponent."""
    labels = named(list(map(label_text, gaps[gaps.dims[0]].values[gaps.values])), "size")
    if quantity == "decay_measured":
        return f"{labels}, where the median decay is missing or not positive"
    biases = []
    for size in sizes:
        offsets = (np.log(size.values) - np.log(size.values).mean())[gaps.values]
        bias = "too low" if offsets.min() > 0 else "too high" if offsets.max() < 0 else "biased"
        biases.append(f"the exponent of {size.name} is likely {bias}")
    return f"{labels}, where half or more of the runs did not converge, so {listed(biases)}"
