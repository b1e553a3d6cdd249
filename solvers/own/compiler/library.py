"""What compiled code may call: functions that mean the same in Numba, and stay within bounds."""

import builtins
import inspect
import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload_method

_NUMPY = """
    all allclose amax amin any append arange argmax argmin argsort argwhere around array
    array_equal average bincount bool_ clip column_stack concatenate convolve copy corrcoef
    count_nonzero cov cross cumprod cumsum delete diff dot dstack empty empty_like eye
    flatnonzero float32 float64 full full_like hstack identity int32 int64 interp intp isclose
    isin kron linspace max mean median min nanmax nanmean nanmin nansum nonzero ones ones_like
    outer percentile prod ptp quantile repeat roll round searchsorted shape sinc size sort stack
    std sum take trace tril triu uint64 unique var vdot vstack where zeros zeros_like
    asarray ravel reshape transpose
"""
_LINALG = "cholesky cond det eigh eigvalsh inv lstsq matrix_rank norm pinv qr slogdet solve svd"
_BUILTINS = "abs bool divmod enumerate float int len max min range round slice sum zip"

# How many arguments a function takes before `out`, which Numba writes without any check.
INPUTS = {"around": 2, "clip": 3, "dot": 2, "outer": 2, "round": 2}
# Attributes of arrays that give a way around the checks.
UNCHECKED = {"at", "base", "ctypes", "data", "flat", "item", "itemset", "view"}
IN_PLACE = {"fill", "sort"}

_NAMES: dict[int, str] = {}


def allow(*functions: Any) -> None:
    for function in functions:
        _NAMES[id(function)] = f"{getattr(function, '__module__', 'numpy')}.{function.__name__}"


def library_name(value: Any) -> str | None:
    return _NAMES.get(id(value))


for _module, _names in (np, _NUMPY), (np.linalg, _LINALG), (builtins, _BUILTINS):
    allow(*(getattr(_module, name) for name in _names.split()))
allow(*(value for value in vars(np).values() if isinstance(value, np.ufunc)))
allow(*(value for value in vars(math).values() if inspect.isbuiltin(value)))
allow(*(value for name, value in vars(builtins).items() if name.endswith("Error")))


@overload_method(types.Array, "searchsorted", strict=False)  # type: ignore[untyped-decorator]
def _searchsorted(a: Any, v: Any, side: Any = "left") -> Any:
    return lambda a, v, side="left": np.searchsorted(a, v, side)
