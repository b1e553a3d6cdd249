"""Measured decay against the four predictions."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .experiment import Block, Columns, Experiment, Runs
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
    "asymptotic": Prediction(
        "asymptotic rate", "approximation", "an approximation of the limit, by linearisation"
    ),
    "forecast": Prediction(
        "forecast", "approximation", "an approximation from the state at the window's start"
    ),
}
APPROXIMATIONS = ("forecast", "asymptotic")
MEASURED = ("decay_measured", "window")
DECAYS = tuple(f"decay_{name}" for name in PREDICTIONS)


def measured_decay(block: Block) -> Array:
    return np.where(block.flagged("window", "too_short"), np.nan, block["decay_measured"])


def measured_over(block: Block, prediction: str) -> Array:
    predicted = block[f"decay_{prediction}"]
    return np.divide(measured_decay(block), np.where(predicted > 0, predicted, np.nan))


def compare_rates(runs: Runs) -> xr.Dataset:
    """Medians over seeds of the measured and predicted decays, and of each run's own ratio.

    For each setting and solver: ``decay_measured``, ``fitted`` (runs that have one), ``settled``
    (those whose window is asymptotic) and ``theta``; and for each P of paper, bound, asymptotic
    and forecast: ``decay_P``, ``ratio_P`` (measured over predicted) and ``runs_P``. The endings
    ``_low`` and ``_high`` give 95% bootstrap intervals of ``decay_measured`` and the ratios.
    ``ratio_asymptotic_settled`` and ``ratio_forecast_settled`` use the settled runs alone.

    ``paper`` is the theorem as printed and can be false, ``bound`` is the corrected theorem,
    and the other two are approximations.
    """
    return Experiment(runs).over_seeds([*MEASURED, *DECAYS, "theta"], _compare)


def _compare(block: Block) -> Columns:
    measured = Sample(measured_decay(block))
    settled = block.flagged("window", "asymptotic")
    columns = {
        "fitted": measured.count,
        "settled": settled.sum(axis=-1),
        **measured.interval("decay_measured"),
        "theta": Sample(block["theta"]).median,
    }
    for name in PREDICTIONS:
        ratio = Sample(measured_over(block, name))
        columns[f"decay_{name}"] = Sample(block[f"decay_{name}"]).median
        columns |= ratio.interval(f"ratio_{name}")
        columns[f"runs_{name}"] = ratio.count
    for name in APPROXIMATIONS:
        ratios = np.where(settled, measured_over(block, name), np.nan)
        columns[f"ratio_{name}_settled"] = Sample(ratios).median
    return columns


def missing_predictions(experiment: Experiment) -> dict[str, Counter[str]]:
    """For each prediction that some finished runs lack, how many lack it for each reason."""
    missing: dict[str, Counter[str]] = {name: Counter() for name in PREDICTIONS}
    for _, block in experiment.blocks([f"{name}_reason" for name in PREDICTIONS]):
        for name, reasons in missing.items():
            for reason in block.codes[f"{name}_reason"]:
                if reason != "available":
                    count = int(block.flagged(f"{name}_reason", reason).sum())
                    reasons[reason.replace("_", " ")] += count
    return {name: +reasons for name, reasons in missing.items() if +reasons}
