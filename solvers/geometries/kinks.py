"""The exact step of a mirror map that is piecewise linear in each coordinate.

As the dual moves along the gradient, coordinate j is inside an interval for t between
`enter[j]` and `leave[j]`. A box lets x follow only inside its interval, a soft threshold only
outside. Either way ⟨g, x⟩ falls at the rate Σ g_j² over the coordinates that follow.
"""

import math
from typing import NamedTuple

from ..machine.compiling import Floats, finite_kernel, kernel, scalar_kernel


class Kinks(NamedTuple):
    enter: Floats
    leave: Floats


@scalar_kernel
def crossing_times(dual: float, speed: float, lower: float, upper: float) -> tuple[float, float]:
    """When dual − t·speed enters and leaves [lower, upper], for t ≥ 0."""
    inverse = 1.0 / speed
    a, b = (dual - lower) * inverse, (dual - upper) * inverse
    a, b = (a if a > 0 and speed != 0 else 0.0), (b if b > 0 and speed != 0 else 0.0)
    return (a, b) if a < b else (b, a)


@finite_kernel
def _piece(
    kinks: Kinks, gradient: Floats, t: float, follows_inside: bool
) -> tuple[float, float, float, float]:
    """The fall of ⟨g, x⟩ up to t, its slope there, and the ends of the linear piece."""
    fall = slope = left = 0.0
    right = 1e308
    for j in range(gradient.size):
        enter, leave, weight = kinks.enter[j], kinks.leave[j], gradient[j] * gradient[j]
        before, after = t < enter, t >= leave
        if follows_inside:
            fall += weight * (0.0 if before else (leave if after else t) - enter)
        else:
            fall += weight * ((t if before else enter) + (t - leave if after else 0.0))
        slope += weight if (before | after) != follows_inside else 0.0
        passed = leave if after else (0.0 if before else enter)
        coming = enter if before else (1e308 if after else leave)
        left = passed if passed > left else left
        right = coming if coming < right else right
    return fall, slope, left, right


@kernel
def time_to_fall(kinks: Kinks, gradient: Floats, wanted: float, follows_inside: bool) -> float:
    """The least t ≥ 0 by which ⟨g, x⟩ has fallen by `wanted`, or NaN.

    Newton's method on the pieces needs no sorting, and near a solution ends on the first.
    """
    t, low, high = 0.0, 0.0, math.inf
    for _ in range(2 * gradient.size + 2):
        fall, slope, left, right = _piece(kinks, gradient, t, follows_inside)
        missing = wanted - fall
        if slope == 0 and abs(missing) <= 1e-14 * wanted:
            return left
        newton = t + missing / slope
        if left <= newton <= right:
            return newton
        if missing < 0:
            high = left
        elif right < 1e308:
            low = right
        else:
            break
        if low >= high:
            return low
        if low <= newton < high:
            t = newton
        else:
            t = low if high == math.inf else 0.5 * (low + high)
    return math.nan
