"""Measured decay against its predictions."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .endings import blew_up
from .experiment import Block, Columns, Experiment, Runs
from .floors import LEVELLING, levelled, on_floor
from .medians import Array, Sample


@dataclass(frozen=True)
class Prediction:
    title: str
    nature: str
    meaning: str


PREDICTIONS = {
    "paper": Prediction(
        "printed theorem", "can be false", "the theorem as printed, which can be false"
    ),
    "bound": Prediction(
        "corrected theorem", "a bound", "the corrected theorem, a bound on the mean"
    ),
    "published": Prediction(
        "published theorem",
        "a bound",
        "the literature's theorem for that solver, a bound on the mean",
    ),
    "own": Prediction(
        "own theorem", "a claim", "the bound that the spec names, a claim about the mean"
    ),
    "asymptotic": Prediction(
        "asymptotic rate", "approximation", "an approximation of the limit, from the last iterate"
    ),
    "forecast": Prediction(
        "forecast", "approximation", "an approximation from the state at the window's start"
    ),
}
APPROXIMATIONS = ("forecast", "asymptotic")
# Most experiments have neither, so they are shown only where they exist.
OPTIONAL = ("published", "own")
MEASURED = ("window", *LEVELLING)
# With any other reason throughout, nobody expects the published theorem to be there.
_APPLICABLE = ("available", "too_large", "sigma_not_covered", "numerical_failure")
DECAYS = tuple(f"decay_{name}" for name in PREDICTIONS)


def measured_decay(block: Block) -> Array:
    """On a noise floor the fitted slope is chance."""
    unfit = block.flagged("window", "too_short") | levelled(block)
    return np.where(unfit, np.nan, block["decay_measured"])


def _after_the_event(block: Block, prediction: str) -> Array:
    """The limit is taken at the last iterate, where a run that blew up has nothing to predict."""
    return np.asarray(blew_up(block) & (prediction == "asymptotic"))


def predicted_decay(block: Block, prediction: str) -> Array:
    return np.where(_after_the_event(block, prediction), np.nan, block[f"decay_{prediction}"])


def measured_over(block: Block, prediction: str) -> Array:
    predicted = predicted_decay(block, prediction)
    return np.divide(measured_decay(block), np.where(predicted > 0, predicted, np.nan))


def count_negative(block: Block, prediction: str) -> Array:
    """The fitted runs that have no ratio, because their prediction is zero or negative."""
    negative = (predicted_decay(block, prediction) <= 0) & ~np.isnan(measured_decay(block))
    return np.asarray(negative.sum(axis=-1))


def compare_rates(runs: Runs) -> xr.Dataset:
    """Medians over seeds of the measured and predicted decays, and of each run's own ratio.

    For each setting and solver: ``decay_measured``, ``fitted`` (runs that have one), ``settled``
    (those whose window is asymptotic) and ``theta``; and for each P of paper, bound, published,
    own, asymptotic and forecast: ``decay_P``, ``ratio_P`` (measured over predicted), ``runs_P``
    (those with a ratio) and ``negative_P`` (those left out of it, because they were predicted not
    to decay). The endings ``_low`` and ``_high`` give intervals of ``decay_measured`` and the
    ratios, and ``_coverage`` their confidence, which is at least 95% from six runs on.
    ``ratio_asymptotic_settled`` and ``ratio_forecast_settled`` use the settled runs alone.
    ``theta`` and the asymptotic rate come from the last iterate, so they are taken only from runs
    that did not blow up.

    ``paper`` is the theorem as printed and can be false, ``bound`` is the corrected theorem,
    ``published`` the literature's theorem for the solver, ``own`` the spec's `bound`, and the other
    two are approximations. The ``runs_levelled`` have no measured decay: they are the
    ``runs_on_floor`` and those whose residual noise kept within a factor of 2 over the window.
    """
    return Experiment(runs).over_seeds([*MEASURED, *DECAYS, "theta"], _compare)


def _compare(block: Block) -> Columns:
    measured = Sample(measured_decay(block))
    settled = block.flagged("window", "asymptotic") & ~levelled(block)
    columns = {
        "fitted": measured.count,
        "settled": settled.sum(axis=-1),
        "runs_on_floor": on_floor(block).sum(axis=-1),
        "runs_levelled": levelled(block).sum(axis=-1),
        **measured.interval("decay_measured"),
        "theta": Sample(np.where(blew_up(block), np.nan, block["theta"])).median,
    }
    for name in PREDICTIONS:
        ratio = Sample(measured_over(block, name))
        columns[f"decay_{name}"] = Sample(predicted_decay(block, name)).median
        columns |= ratio.interval(f"ratio_{name}")
        columns[f"runs_{name}"] = ratio.count
        columns[f"negative_{name}"] = count_negative(block, name)
    for name in APPROXIMATIONS:
        ratios = np.where(settled, measured_over(block, name), np.nan)
        columns[f"ratio_{name}_settled"] = Sample(ratios).median
    return columns


def missing_predictions(experiment: Experiment) -> dict[str, Counter[str]]:
    """For each prediction that some finished runs lack, how many lack it for each reason."""
    missing: dict[str, Counter[str]] = {name: Counter() for name in PREDICTIONS}
    explained = [name for name in PREDICTIONS if name != "own"]
    needed = [*MEASURED, "decay_own", *(f"{name}_reason" for name in explained)]
    applies = False
    for _, block in experiment.blocks(needed):
        if experiment.data.attrs.get("bound"):
            unclaimed = np.isnan(block["decay_own"]) & ~np.isnan(block["residual"])
            missing["own"]["no claim made"] += int(unclaimed.sum())
        for name in explained:
            if f"{name}_reason" not in block.codes:
                continue
            reasons = missing[name]
            if name == "published":
                applies |= bool(block.flagged("published_reason", *_APPLICABLE).any())
            withheld = block.flagged(f"{name}_reason", "available") & _after_the_event(block, name)
            reasons["ended above its start"] += int(withheld.sum())
            for reason in block.codes[f"{name}_reason"]:
                if reason != "available":
                    count = int(block.flagged(f"{name}_reason", reason).sum())
                    reasons[reason.replace("_", " ")] += count
    if not applies:
        del missing["published"]
    return {name: +reasons for name, reasons in missing.items() if +reasons}
