"""The findings that hold across a store's experiments."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...common.words import counted
from ..labels import number
from ..medians import Array, Sample
from ..summary import COSTS
from .study import PAPER_PAIRS, Study


def median(values: xr.DataArray | Array) -> float:
    return float(Sample(np.ravel(values)).median)


def times(ratios: xr.DataArray | Array) -> str:
    """The median of a ratio over the grid, and its range."""
    low, high = (number(float(pick(np.ravel(ratios)))) for pick in (np.nanmin, np.nanmax))
    return f"{number(median(ratios))} times" + ("" if low == high else f" ({low} to {high})")


class Overview:
    """Keeps a few numbers of each study, so that the studies need not be held at once."""

    def __init__(self) -> None:
        self._forecasts: list[Array] = []
        self._speedups: dict[tuple[str, str], list[Array]] = {pair: [] for pair in PAPER_PAIRS}

    def add(self, study: Study) -> None:
        if study.rates["ratio_forecast"].count():
            self._forecasts.append(study.rates["ratio_forecast"].values.ravel())
        for pair, gathered in self._speedups.items():
            if pair in study.speedups and study.speedups[pair]["iterations"].count():
                gathered.append(np.array([study.speedups[pair][c].values.ravel() for c in COSTS]))

    def sentences(self) -> Iterator[str]:
        for (solver, baseline), gathered in self._speedups.items():
            if len(gathered) > 1:
                iterations, seconds = np.hstack(gathered)
                settings = counted(int(np.count_nonzero(~np.isnan(iterations))), "setting")
                yield (
                    f"To equal residuals, {solver} needed fewer iterations than {baseline} in "
                    f"{np.sum(iterations > 1):,} of {settings}, and less time in "
                    f"{np.sum(seconds > 1):,}."
                )
        if len(self._forecasts) > 1:
            ratios = np.concatenate(self._forecasts)
            ratios = ratios[~np.isnan(ratios)]
            close = np.sum((ratios >= 0.8) & (ratios <= 1.25))
            yield (
                f"The measured decay was {times(ratios)} the forecast, which is an approximation, "
                f"and between 0.8 and 1.25 times it in {close:,} of {counted(len(ratios), 'case')}."
            )
