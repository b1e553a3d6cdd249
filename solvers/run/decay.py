"""The measured decay: the slope of −ln ‖F‖² over a late window of a run."""

import math
from typing import NamedTuple

import numpy as np

from ..machine.compiling import Floats, Ints, kernel, long_kernel
from ..outcomes import Window

_ASYMPTOTIC, _NOT_YET = int(Window.ASYMPTOTIC), int(Window.NOT_YET_ASYMPTOTIC)
_CHANGING, _TOO_SHORT = int(Window.SUPPORT_CHANGING), int(Window.TOO_SHORT)
_LEAST_ITERATIONS = 8
# Over the second half of a run a power law k⁻ᵖ shrinks by 2ᵖ, which is under e⁴ up to p = 5.7.
_LEAST_E_FOLDS = 4.0
_MOST_BEND = 1.5


class Fit(NamedTuple):
    """A decay, and its window as indices of the curve's first and last point."""

    decay: float
    first: int
    last: int
    window: Window


@long_kernel
def _slope(ks: Ints, norms: Floats, first: int, last: int) -> float:
    centre = 0.0
    for p in range(first, last + 1):
        centre += ks[p] / (last - first + 1)
    covariance = variance = 0.0
    for p in range(first, last + 1):
        covariance += (ks[p] - centre) * math.log(norms[first] / norms[p])
        variance += (ks[p] - centre) ** 2
    return 2 * covariance / variance


@long_kernel
def _nearest(ks: Ints, k: float, last: int) -> int:
    best = 0
    for p in range(last):
        if abs(ks[p] - k) < abs(ks[best] - k):
            best = p
    return best


@kernel
def _has_trend(ks: Ints, norms: Floats, first: int, last: int) -> bool:
    slope, jitter = _slope(ks, norms, first, last), 0.0
    for p in range(first, last):
        jitter += abs(2 * math.log(norms[p] / norms[p + 1]) - slope * (ks[p + 1] - ks[p]))
    return bool(slope * (ks[last] - ks[first]) > 5 * jitter / (last - first) + 1e-3)


@kernel
def _before_plateau(ks: Ints, norms: Floats, last: int) -> int:
    """The last point well above a flat tail that follows a long fall, if there is one."""
    level, arrival = norms[last], 0
    while norms[arrival] > 3 * level:
        arrival += 1
    if norms[0] < 1e7 * level or last - arrival < 2:
        return last
    approach = _slope(ks, norms, _nearest(ks, ks[arrival] / 2, arrival), arrival)
    if abs(_slope(ks, norms, arrival, last)) > 0.1 * approach:
        return last
    # A slow phase is no floor: it falls by more than its noise explains.
    if norms[0] < 1e12 * level and _has_trend(ks, norms, (arrival + last) // 2, last):
        return last
    while norms[arrival] < 30 * level:
        arrival -= 1
    return arrival


@kernel
def _fit(ks: Ints, norms: Floats, faces: Ints, floor: float) -> tuple[float, int, int, int]:
    last = -1
    while last + 1 < ks.size and floor < norms[last + 1] < math.inf:
        last += 1
    if last > 0:
        last = _before_plateau(ks, norms, last)
    if last < 1:
        return math.nan, 0, 0, _TOO_SHORT

    first = _nearest(ks, ks[last] / 2, last)
    # A wrong support holds the residual on a plateau, so halve the fall too, not only the time.
    if faces[first] != faces[last]:
        while first < last - 2 and norms[first + 1] ** 2 > norms[0] * norms[last]:
            first += 1
    settled = last
    while settled > first and faces[settled - 1] == faces[last]:
        settled -= 1
    if settled > first:
        fall = 2 * math.log(norms[settled] / norms[last])
        if fall < _LEAST_E_FOLDS or ks[last] - ks[settled] < _LEAST_ITERATIONS:
            return _slope(ks, norms, first, last), first, last, _CHANGING
        first = settled

    decay = _slope(ks, norms, first, last)
    if last - first < 2 or ks[last] - ks[first] < _LEAST_ITERATIONS:
        return decay, first, last, _TOO_SHORT
    middle = max(_nearest(ks, (ks[first] + ks[last]) / 2, last), first + 1)
    early, late = _slope(ks, norms, first, middle), _slope(ks, norms, middle, last)
    straight = early < _MOST_BEND * late and late < _MOST_BEND * early
    long = decay * (ks[last] - ks[first]) >= _LEAST_E_FOLDS
    return decay, first, last, _ASYMPTOTIC if straight and long else _NOT_YET


def fit_decay(ks: Ints, norms: Floats, faces: Ints, floor: float) -> Fit:
    """Fit over the second half of what lies above the floor, after the last change of face."""
    decay, first, last, window = _fit(ks, norms, faces, floor)
    return Fit(decay, first, last, Window(window))


def compile_fit() -> None:
    fit_decay(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), 0.0)
