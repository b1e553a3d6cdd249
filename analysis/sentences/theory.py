"""How the predictions and the theorems fared."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...common.words import counted, listed
from ..bounds import THEOREMS
from ..labels import number
from ..rates import APPROXIMATIONS, PREDICTIONS
from .cases import Cases, median, spread, total

NEEDED = (
    *("fitted", "settled", "runs_elsewhere", "runs_unsure", "excess_own", "own_theorem"),
    *(f"{kind}_{name}" for name in PREDICTIONS for kind in ("ratio", "runs", "negative")),
    *(f"ratio_{name}_{end}" for name in APPROXIMATIONS for end in ("low", "high", "coverage")),
    *(f"ratio_{name}_settled" for name in APPROXIMATIONS),
    *(f"{kind}_{name}" for name in THEOREMS for kind in ("verdict", "checked")),
)
_CHECKED = {f"runs_{name}": f"checked_{name}" for name in THEOREMS}
_UNCHECKED = {
    **dict.fromkeys(["runs_elsewhere", "runs_unsure", *_CHECKED.values()], 0),
    "excess_own": float("nan"),
    **{f"verdict_{name}": "unchecked" for name in THEOREMS},
}
_HUGE = 1e100  # Not far above this, the check clips its ratios.
_THEOREM_TITLES = {
    "bound": "The corrected theorem",
    "paper": "The theorem as printed, which can be false,",
    "published": "The literature's theorem for the solver",
}


def with_checks(rates: xr.Dataset, bounds: xr.Dataset | None) -> xr.Dataset:
    """The results of `compare_rates` and `check_bounds` together, under the names in `NEEDED`."""
    checks = _UNCHECKED if bounds is None else bounds.rename(_CHECKED)
    claim = np.array(str(rates.attrs.get("bound") or ""), object)
    return rates.assign(checks).assign(own_theorem=claim)


def _times(cases: Cases, name: str, of: str) -> str:
    return f"{number(median(cases[name]))} times {of}{spread(cases, name, 'case')}"


def approximation(cases: Cases, name: str) -> Iterator[str]:
    title, runs = PREDICTIONS[name].title, total(cases, f"runs_{name}")
    parts = []
    if runs:
        finished = total(cases, "finished")
        source = f"; {runs:,} of the {finished:,} runs have this ratio" * (runs < finished)
        ratio = _times(cases, f"ratio_{name}", f"the {title}")
        parts.append(f"The measured decay was {ratio}{source}.")
    if negative := total(cases, f"negative_{name}"):
        parts.append(
            f"The {title} was zero or negative in {negative:,} of the "
            f"{counted(runs + negative, 'run')} that have one, which gives no ratio."
        )
    if parts:
        yield " ".join([*parts, f"The {title} is an approximation, not a theorem."])


def windows(cases: Cases) -> Iterator[str]:
    settled, fitted = total(cases, "settled"), total(cases, "fitted")
    if settled < fitted and total(cases, *(f"runs_{name}" for name in APPROXIMATIONS)):
        there = [
            _times(cases, f"ratio_{name}_settled", f"the {PREDICTIONS[name].title}")
            for name in APPROXIMATIONS
            if cases[f"ratio_{name}_settled"].count()
        ]
        yield (
            f"The fitting window was asymptotic in {settled:,} of {counted(fitted, 'run')}"
            + (f", and there the decay was {listed(there)}." if there else ".")
        )


def _verdict(cases: Cases, name: str, title: str) -> Iterator[str]:
    verdicts = cases[f"verdict_{name}"]
    held, violated, unclear = ((verdicts == one).sum() for one in ("held", "violated", "unclear"))
    if checked := held + violated + unclear:
        outcome = f"was violated in {violated:,}" if violated else f"held in {held:,}"
        sentence = f"{title} {outcome} of {counted(checked, 'case')} checked"
        sentence += f" ({counted(total(cases, f'checked_{name}'), 'run')})"
        if unclear:
            sentence += f", and was exceeded within chance in {unclear:,}"
        if (ratios := cases[verdicts != "unchecked"])[f"ratio_{name}"].count():
            sentence += f"; the measured decay was {_times(ratios, f'ratio_{name}', 'its rate')}"
        yield f"{sentence}."


def own_theorems(cases: Cases) -> Iterator[str]:
    """One finding for each function that a spec names as its `bound`."""
    for reference, own in cases[cases["own_theorem"] != ""].groupby("own_theorem", sort=False):
        title = f"Your theorem {reference!s}"
        parts = list(_verdict(own, "own", title))
        if not parts:
            yield (
                f"{title} is unchecked: it made no claim for a run that could be checked, or "
                "joined the spec after the runs were stored."
            )
            continue
        excess = float(own["excess_own"].max())
        size = f"reached {number(excess)}" if excess < _HUGE else f"exceeded {number(_HUGE)}"
        parts.append(
            f"At the worst checkpoint the mean Bregman distance {size} times its bound. "
            "A sharp theorem has ratios near 1."
        )
        if vacuous := total(own, "negative_own"):
            parts.append(f"It claims no decay in {counted(vacuous, 'run')}, which gives no ratio.")
        if unchecked := (own["verdict_own"] == "unchecked").sum():
            parts.append(f"In {counted(unchecked, 'more case')} it made no claim or is unchecked.")
        yield " ".join(parts)


def theorems(cases: Cases) -> Iterator[str]:
    parts = [one for name, title in _THEOREM_TITLES.items() for one in _verdict(cases, name, title)]
    verdicts = cases[[f"verdict_{name}" for name in _THEOREM_TITLES]]
    if parts and (unchecked := (verdicts == "unchecked").all(axis=1).sum()):
        parts.append(f"{counted(unchecked, 'more case')} could not be checked.")
    elif not parts and total(cases, "runs_bound") > total(cases, "runs_elsewhere"):
        parts.append(
            "The theorems are unchecked: that needs the Bregman distance to a known solution, "
            "within the range of the stored numbers."
        )
    if elsewhere := total(cases, "runs_elsewhere"):
        parts.append(
            f"The theorems are unchecked for {counted(elsewhere, 'run')} that approached another "
            "point than the known solution"
            + (", or had noisy equations." if cases["is_noisy"].any() else ".")
        )
    if unsure := total(cases, "runs_unsure"):
        remedy = cases["could_be_to_limit"][cases["runs_unsure"] > 0].any()
        parts.append(
            f"A published or own theorem is unchecked for {counted(unsure, 'run')} that may "
            "approach another point than the known solution"
            + (': set reference = "limit".' if remedy else ".")
        )
    if parts:
        yield " ".join(parts)


def stability(result: xr.Dataset) -> Iterator[str]:
    predicted, warned, blown, foreseen, unpredicted = (
        int(result[f"runs_{name}"].sum())
        for name in ("predicted", "warned", "blown_up", "foreseen", "unpredicted")
    )
    if not (warned or blown):
        return
    sentence = (
        "θ, scaled from a stable run of the same instance at another sigma, reached 1 for "
        f"{foreseen:,} of the {counted(blown, 'relaxed run')} that diverged or ended above their "
        f"start, and for {warned - foreseen:,} of the {predicted - blown:,} that did not."
    )
    lacking = f" Another {unpredicted:,} blew up with no stable run to predict from."
    yield sentence + lacking * bool(unpredicted)
