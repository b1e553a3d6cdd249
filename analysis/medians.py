"""Order statistics along the last axis, where NaN is left out and infinity counts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

CONFIDENCE = 0.95


class Sample:
    """Many samples of unequal size, sorted once.

    NumPy's nanquantile loops over the samples in Python, and turns infinity into NaN.
    """

    def __init__(self, values: Array) -> None:
        self._sorted = np.sort(values, axis=-1)
        self.count: Array = np.count_nonzero(~np.isnan(values), axis=-1)

    def _at(self, rank: Array) -> Array:
        index = np.maximum(rank, 0).astype(np.intp)[..., None]
        return np.take_along_axis(self._sorted, index, axis=-1)[..., 0]

    def quantile(self, share: float) -> Array:
        position = share * (self.count - 1)
        below, above = self._at(np.floor(position)), self._at(np.ceil(position))
        weight = position % 1
        with np.errstate(invalid="ignore"):
            return np.where(below == above, below, (1 - weight) * below + weight * above)

    @property
    def median(self) -> Array:
        return self.quantile(0.5)

    def quartiles(self, name: str) -> dict[str, Array]:
        return {
            name: self.median,
            f"{name}_q1": self.quantile(0.25),
            f"{name}_q3": self.quantile(0.75),
        }

    def interval(self, name: str) -> dict[str, Array]:
        """The median with its percentile bootstrap interval, for infinitely many resamples.

        The k-th smallest of n values drawn with replacement is the sample's value of rank
        ceil(n·U), with U ~ Beta(k, n + 1 − k). So no random numbers are needed.
        """
        from scipy.special import betaincinv  # Slow to import, and the summary does without.

        sizes, inverse = np.unique(np.maximum(self.count, 1), return_inverse=True)
        middle = (sizes + 1) // 2
        ranks = np.ceil(sizes * betaincinv(middle, sizes + 1 - middle, (1 - CONFIDENCE) / 2))
        rank = ranks[inverse].reshape(np.shape(self.count))
        spread = self.count > 1
        return {
            name: self.median,
            f"{name}_low": np.where(spread, self._at(rank - 1), np.nan),
            f"{name}_high": np.where(spread, self._at(self.count - rank), np.nan),
        }
