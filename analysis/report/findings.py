"""What an experiment showed, in sentences computed from its reductions."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..bounds import THEOREMS
from ..labels import SIZES, counted, label_text, listed, number
from ..medians import Sample
from ..rates import PREDICTIONS
from ..summary import COSTS
from .study import PAPER_PAIRS, Study

_SOLVERS_NAMED = 5


def findings(study: Study) -> list[str]:
    if not study.solvers:
        return ["No run has finished yet."]
    parts = (_endings, _speedups, _predictions, _bounds, _instability, _tuning, _scaling)
    return [label_text(sentence) for part in parts for sentence in part(study)]


def _median(values: xr.DataArray) -> float:
    return float(Sample(values.values.ravel()).median)


def _typical(values: xr.DataArray, unit: str = "") -> str:
    """The median of a result over the grid, and its range."""
    low, high = number(float(values.min())), number(float(values.max()))
    return number(_median(values)) + unit + ("" if low == high else f" ({low} to {high})")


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
        opening = f"{converged:,} of {counted(finished, 'run')} converged: {shares}."
    else:
        opening = f"No run converged, out of {finished:,}."
    verbs = {
        "max_iter": "reached the cap",
        "timeout": "ran out of time",
        "diverged": "diverged",
        "stalled": "stalled",
        "failed": "failed",
    }
    others = [f"{study.count(key):,} {verb}" for key, verb in verbs.items() if study.count(key)]
    yield f"{opening} {'Of the rest' if converged else 'Of these'}, {listed(others)}."


def _speedups(study: Study) -> Iterator[str]:
    results = {pair: one for pair, one in study.speedups.items() if one["iterations"].count()}
    told = [pair for pair in results if pair in PAPER_PAIRS]
    others = [pair for pair in results if pair not in told]
    if len(others) > 2:
        rivals = [pair for pair in results if pair[1] == others[0][1]]
        for cost in COSTS:
            solver, baseline = max(rivals, key=lambda pair: _median(results[pair][cost]))
            best = results[solver, baseline][cost]
            if _median(best) > 1:
                gain = _typical(best, " times")
                yield f"In {cost}, {solver} gained most over {baseline}: it was {gain} as fast."
            else:
                yield f"In {cost}, no solver was faster than {baseline}."
    else:
        told += others
    for solver, baseline in told:
        result = results[solver, baseline]
        pairs, both = int(result["pairs"].sum()), int(result["both_converged"].sum())
        goal = "the tolerance" if both == pairs else "the lowest residual that both reached"
        if np.isinf(middle := _median(result["iterations"])) or middle == 0:
            loser = baseline if middle else solver
            yield f"{solver} against {baseline}: {loser} mostly diverged or made no progress."
            continue
        yield (
            f"{solver} was {_typical(result['iterations'], ' times')} as fast as {baseline} in "
            f"iterations and {_typical(result['seconds'], ' times')} in seconds, to {goal}."
        )


def _predictions(study: Study) -> Iterator[str]:
    rates = study.rates
    ratios = [
        f"{_typical(rates[f'ratio_{name}'], ' times')} the {PREDICTIONS[name].title}"
        for name in ("forecast", "asymptotic")
        if rates[f"ratio_{name}"].count()
    ]
    if ratios:
        nature = "Both are approximations" if len(ratios) == 2 else "That is an approximation"
        yield (
            f"The measured decay was {listed(ratios)}. {nature}; {int(rates['settled'].sum()):,} "
            f"of {counted(int(rates['fitted'].sum()), 'fitting window')} were asymptotic."
        )


def _bounds(study: Study) -> Iterator[str]:
    if study.bounds is None:
        if reasons := study.missing.get("bound"):
            why = listed([reason for reason, _ in reasons.most_common(3)])
            yield f"Neither theorem gives a rate here ({why})."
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
            sentence += f"; the measured decay was {_typical(ratio, ' times')} its rate"
        yield sentence + "."


def _instability(study: Study) -> Iterator[str]:
    theta = study.rates["theta"]
    if not (unstable := theta >= 1).any():
        return

    def share(cases: xr.DataArray) -> str:
        converged, runs = (
            study.summary[key].where(cases).sum() for key in ("converged", "finished")
        )
        return f"{int(converged):,} of {counted(int(runs), 'run')}"

    sentence = (
        f"θ reached 1, where the linearisation predicts an unstable step, in "
        f"{counted(int(unstable.sum()), 'case')}. There {share(unstable)} converged"
    )
    yield sentence + (f", against {share(theta < 1)} below 1." if (theta < 1).any() else ".")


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
                f"{size}^{_median(fit[f'exponent_{size}'].sel(solver=solver)):.2f}"
                for size in sizes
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
