"""A row rule between NBK's (power 0) and the maximum residual (power → ∞). GRNBK's is power 2."""

import numpy as np


def by_power(residual, rng, power=2.0):
    size = np.abs(residual)
    sums = np.cumsum((size / size.max()) ** power)
    return sums.searchsorted(rng.random() * sums[-1])
