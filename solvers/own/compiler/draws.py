"""The methods of NumPy's generator in compiled code. They draw the same numbers as NumPy's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from .library import allow
from .slots import Raw


def method(generator: np.random.Generator, name: str) -> Callable[..., Any] | None:
    return partial(_METHODS[name], Raw(generator)) if name in _METHODS else None


def _integers(raw: Any, low: Any, high: Any = None, size: Any = None) -> Any:
    if high is None:
        return raw.integers(0, low, size)
    return raw.integers(low, high, size)


def _choice(raw: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
    n = _length(a)
    if p is not None:
        sums = np.cumsum(p)
        if not (replace and p.shape == (n,) and p.min() >= 0 and abs(sums[-1] - 1) < 1e-8):
            raise ArithmeticError  # NumPy decides, as the run is done again in Python
        return _chosen(a, np.searchsorted(sums / sums[-1], raw.random(size), "right"))
    if size is not None and not replace:
        return _chosen(a, _distinct(raw, n, size))
    return _chosen(a, raw.integers(0, n, size))


def _distinct(raw: Any, n: int, size: int) -> Any:
    if not 0 <= size <= n:
        raise ValueError("cannot take that many without replacement")
    if n > 10_000 and size > n // 50:
        return _shuffle_from_the_end(raw, np.arange(n), max(n - size, 1))[n - size :]
    # Floyd's sample. A short one is searched, and a long one marked.
    sample, taken = np.empty(size, np.int64), np.zeros(n if size > 64 else 0, np.bool_)
    for k in range(size):
        drawn = raw.integers(0, n - size + k + 1)
        seen = taken[drawn] if taken.size else drawn in sample[:k]
        sample[k] = n - size + k if seen else drawn
        if taken.size:
            taken[sample[k]] = True
    return _shuffle_from_the_end(raw, sample, 1)


def _shuffle_from_the_end(raw: Any, items: Any, first: int) -> Any:
    for k in range(items.size - 1, first - 1, -1):
        other = raw.integers(0, k + 1)
        items[k], items[other] = items[other], items[k]
    return items


def _length(a: Any) -> int:
    raise NotImplementedError("only compiled code calls this")


def _chosen(a: Any, index: Any) -> Any:
    raise NotImplementedError("only compiled code calls this")


@overload(_length, strict=False)  # type: ignore[untyped-decorator]
def _compiled_length(a: Any) -> Any:
    return (lambda a: a) if isinstance(a, types.Integer) else (lambda a: len(a))


@overload(_chosen, strict=False)  # type: ignore[untyped-decorator]
def _compiled_chosen(a: Any, index: Any) -> Any:
    return (lambda a, index: index) if isinstance(a, types.Integer) else (lambda a, index: a[index])


allow(_length, _chosen)

_METHODS: dict[str, Callable[..., Any]] = {
    "choice": _choice,
    "integers": _integers,
    "exponential": lambda raw, scale=1.0, size=None: raw.exponential(scale, size),
    "normal": lambda raw, loc=0.0, scale=1.0, size=None: raw.normal(loc, scale, size),
    "permutation": lambda raw, x: raw.permutation(x),
    "random": lambda raw, size=None: raw.random(size),
    "standard_normal": lambda raw, size=None: raw.standard_normal(size),
    "uniform": lambda raw, low=0.0, high=1.0, size=None: raw.uniform(low, high, size),
}
