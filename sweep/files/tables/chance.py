"""How likely data is to look like indices by accident, in natural logarithms."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

UNLIKELY = math.log(1e-3)


def rises(items: Sequence[Any]) -> bool:
    return all(left < right for left, right in pairwise(items))


def log_chance_of_order(count: int) -> float:
    return -math.lgamma(count + 1)


def log_chance_of_distinct(count: int, possible: float) -> float:
    """That `count` draws from so many values all differ."""
    return float(np.log1p(-np.arange(count) / possible).sum())
