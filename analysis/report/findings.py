"""What an experiment showed, in sentences computed from its reductions."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...common.words import counted, listed
from ..bounds import THEOREMS
from ..labels import SIZES, label_text
from ..rates import APPROXIMATIONS, PREDICTIONS
from ..summary import COSTS
from .overview import median, times
from .study import PAPER_PAIRS, Study

_SOLVERS_NAMED = 5


def findings(study: Study) -> list[str]:
    if not study.solvers:
        return ["No run has finished yet."]
    parts = (_endings, _speedups, _predictions, _bounds, _instability, _tuning, _scaling)
    return [label_text(sentence) for part in parts for sentence in part(study)]


def _endings(study: Study) -> Iterator[str]:
    finished, converged = study.count("finished"), study.count("converged")
    if converged == finished:
        yield f"Every finished run converged ({finished:,})."
        return
    if converged:
        solvers: dict[str, list[str]] = {}
        for solver in sorted(study.solvers, key=lambda one: -study.count("converged", one)):
            own, runs = study.count("converged", solver), study.count("finished", solver)
            share = "all" if own == runs else f"{own:,} of {runs:,}" if own else "none"
            solvers.setdefault(share, []).append(solver)
        shares = "; ".join(f"{share} for {listed(names)}" for share, names in solvers.items())
        opening = f"{converged:,} of {counted(finished, 'run')} converged: {shares}. Of the rest,"
    else:
        opening = "No run converged:"
    verbs = {
        "max_iter": "reached the cap",
        "timeout": "ran out of time",
        "diverged": "diverged",
        "stalled": "stalled",
        "failed": "failed",
    }
    others = [f"{study.count(key):,} {verb}" for key, verb in verbs.items() if study.count(key)]
    yield f"{opening} {listed(others)}."


def _speedups(study: Study) -> Iterator[str]:
    results = {pair: one for pair, one in study.speedups.items() if one["iterations"].count()}
    told = [pair for pair in results if pair in PAPER_PAIRS]
    others = [pair for pair in results if pair not in told]
    if len(others) > 2:
        rivals = [pair for pair in results if pair[1] == others[0][1]]
        for cost in COSTS:
            solver, baseline = max(rivals, key=lambda pair: median(results[pair][cost]))
            best = results[solver, baseline][cost]
            if median(best) > 1:
                gain = times(best)
                yield f"In {cost}, {solver} gained most over {baseline}: it was {gain} as fast."
            else:
                yield f"In {cost}, no solver was faster than {baseline}."
    else:
        told += others
    for solver, baseline in told:
        result = results[solver, baseline]
        pairs, both = int(result["pairs"].sum()), int(result["both_converged"].sum())
        goal = "the tolerance" if both == pairs else "the lowest residual that both reached"
        both_moved = (result["iterations"] > 0) & (result["iterations"] < np.inf)
        if not both_moved.any():
            loser = baseline if median(result["iterations"]) else solver
            yield f"{solver} against {baseline}: {loser} mostly diverged or made no progress."
            continue
        iterations, seconds = (times(result[cost].where(both_moved)) for cost in COSTS)
        remarks = [
            f"only {name} converged in {count:,} of {counted(pairs, 'pair')}"
            for name, key in ((solver, "only_solver"), (baseline, "only_baseline"))
            if (count := int(result[key].sum()))
        ]
        if lopsided := int(result["iterations"].count() - both_moved.sum()):
            remarks.append(f"this leaves out {counted(lopsided, 'setting')} where one got nowhere")
        yield (
            f"{solver} was {iterations} as fast as {baseline} in iterations and {seconds} in "
            f"seconds, to {'; '.join([goal, *remarks])}."
        )


def _predictions(study: Study) -> Iterator[str]:
    def ratios(ending: str) -> list[str]:
        return [
            f"{times(ratio)} the {PREDICTIONS[name].title}"
            for name in APPROXIMATIONS
            if (ratio := study.rates[f"ratio_{name}{ending}"]).count()
        ]

    if overall := ratios(""):
        settled, fitted = (int(study.rates[key].sum()) for key in ("settled", "fitted"))
        nature = "Both are approximations" if len(overall) == 2 else "That is an approximation"
        there = ratios("_settled") if settled < fitted else []
        yield (
            f"The measured decay was {listed(overall)}. {nature}. The fitting window was "
            f"asymptotic in {settled:,} of {counted(fitted, 'run')}"
            + (f", and there the decay was {listed(there)}." if there else ".")
        )


def _bounds(study: Study) -> Iterator[str]:
    if study.bounds is None:
        if reasons := study.missing.get("bound"):
            why = listed([reason for reason, _ in reasons.most_common(3)])
            yield f"No run has a rate from either theorem ({why})."
        return
    titles = {
        "paper": "The theorem as printed, which can be false,",
        "bound": "The corrected theorem",
    }
    for name in THEOREMS:
        verdicts = study.bounds[f"verdict_{name}"].values
        held, violated, unclear = (
            int((verdicts == one).sum()) for one in ("held", "violated", "unclear")
        )
        if not (checked := held + violated + unclear):
            continue
        outcome = f"was violated in {violated:,}" if violated else f"held in {held:,}"
        sentence = f"{titles[name]} {outcome} of {counted(checked, 'case')} checked"
        if unclear:
            sentence += f", and was exceeded within chance in {unclear:,}"
        if (ratio := study.rates[f"ratio_{name}"]).count():
            sentence += f"; the measured decay was {times(ratio)} its rate"
        yield sentence + "."


def _instability(study: Study) -> Iterator[str]:
    theta = study.rates["theta"]
    if not (unstable := theta >= 1).any():
        return

    def share(cases: xr.DataArray) -> str:
        converged, diverged, runs = (
            int(study.summary[key].where(cases).sum())
            for key in ("converged", "diverged", "finished")
        )
        return f"{converged:,} of {counted(runs, 'run')} converged and {diverged:,} diverged"

    sentence = (
        f"θ reached 1, where the linearisation predicts an unstable step, in "
        f"{counted(int(unstable.sum()), 'case')}. There {share(unstable)}"
    )
    yield sentence + (f"; below 1, {share(theta < 1)}." if (theta < 1).any() else ".")


def _tuning(study: Study) -> Iterator[str]:
    if study.best is None:
        return
    solvers: dict[str, list[str]] = {}
    for solver in study.solvers:
        best = study.best.sel(solver=solver)
        aim = "needed the fewest iterations"
        if (converged := best["iterations"] < np.inf).any():
            best = best.where(converged)
        else:
            aim = "reached the lowest residual"
        if values := [
            f"{axis} = {_span(best[axis])}" for axis in study.tuned if best[axis].count()
        ]:
            edge = best["at_edge"]
            remark = ", at the grid's edge" if edge.min() else ", partly at the grid's edge"
            outcome = f"{aim} with {listed(values)}{remark if edge.max() else ''}"
            solvers.setdefault(outcome, []).append(solver)
    for outcome, names in list(solvers.items())[:_SOLVERS_NAMED]:
        yield f"{listed(names)} {outcome}."


def _span(values: xr.DataArray) -> str:
    low, high = float(values.min()), float(values.max())
    return f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"


def _scaling(study: Study) -> Iterator[str]:
    shown = [cost for cost in COSTS if cost in study.exponents] or list(study.exponents)
    for quantity in shown:
        fit = study.exponents[quantity]
        sizes = [size for size in SIZES if f"exponent_{size}" in fit]
        laws = [
            " ".join(
                f"{size}^{median(fit[f'exponent_{size}'].sel(solver=solver)):.2f}" for size in sizes
            )
            + f" for {solver}"
            for solver in study.solvers
            if fit["sizes"].sel(solver=solver).count()
        ]
        subject = "The measured decay" if quantity == "decay_measured" else quantity.capitalize()
        along = [size for size in SIZES if size in study.summary.coords and size not in sizes]
        moving = [size for size in along if np.ptp(study.summary[size].values)]
        remark = f", with {listed(moving)} changing alongside" if moving else ""
        yield f"{subject} scaled as {listed(laws[:_SOLVERS_NAMED])}{remark}."
