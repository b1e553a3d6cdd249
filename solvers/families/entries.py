"""The distribution of a random matrix's entries, and random sparse vectors."""

import functools
import math
import re

import numpy as np

from ..machine.compiling import Floats
from ..parameters import Parameter, count


@functools.cache
def _bounds(entries: str) -> tuple[float, float] | None:
    text = "".join(entries.lower().split())
    if text == "normal":
        return None
    match = re.fullmatch(r"uniform(?:\(([^,]+),([^,]+)\))?", text)
    try:
        low, high = (float(match[1] or 0), float(match[2] or 1)) if match else (0.0, 0.0)
    except ValueError:
        low = high = 0.0
    if not (low < high and math.isfinite(high - low)):
        raise ValueError(
            f'must be "normal" or "uniform(low,high)" with low < high, not {entries!r}'
        )
    return low + 0.0, high + 0.0


def entries_label(entries: object) -> str:
    """The one spelling of a distribution: "normal", or like "uniform(0.9,1)"."""
    bounds = _bounds(str(entries))
    if bounds is None:
        return "normal"
    return f"uniform({','.join(repr(bound).removesuffix('.0') for bound in bounds)})"


def random_matrix(rng: np.random.Generator, n: int, d: int, entries: str) -> Floats:
    bounds = _bounds(entries)
    return rng.standard_normal((n, d)) if bounds is None else rng.uniform(*bounds, (n, d))


def sparse_vector(rng: np.random.Generator, d: int, nonzeros: int) -> Floats:
    """Standard normal entries in random places."""
    x = np.zeros(d)
    x[rng.permutation(d)[:nonzeros]] = rng.standard_normal(nonzeros)
    return x


ENTRIES, NONZEROS = Parameter("normal", entries_label), Parameter(5, count)
