"""The exact step of a mirror map that is piecewise linear in each coordinate.

As the dual moves along the gradient, coordinate j is inside an interval for t between
`enter[j]` and `leave[j]`. A box lets x follow only inside its interval, a soft threshold only
outside. Either way ⟨g, x⟩ falls at the rate Σ g_j² over the coordinates that follow.
"""

import math
from typing import NamedTuple

from ..machine.compiling import Floats, kernel
from ..machine.lanes import WIDTH, if_less, lane_max, lane_min, lane_sum, load, spread, store
from ..parts import Row


class Kinks(NamedTuple):
    enter: Floats
    leave: Floats


@kernel
def step_length(kinks: Kinks, row: Row, f: float, follows_inside: bool) -> float:
    """The t that lowers ⟨g, x⟩ by f, or NaN. On entry `kinks` holds the ends of the intervals."""
    n, sign = row.x.size, math.copysign(1.0, f)
    for j in range(0, n, WIDTH):
        dual, slowness = load(row.dual, j, n, 0.0), sign / load(row.gradient, j, n, 1.0)
        # max gives its second argument for the NaN of 0·∞.
        a = max((dual - load(kinks.enter, j, n, 0.0)) * slowness, 0.0)
        b = max((dual - load(kinks.leave, j, n, 0.0)) * slowness, 0.0)
        store(kinks.enter, j, n, min(a, b))
        store(kinks.leave, j, n, max(a, b))
    return sign * _time_to_fall(kinks, row.gradient, abs(f), follows_inside)


@kernel
def _piece(kinks: Kinks, gradient: Floats, t: float, follows_inside: bool) -> tuple[float, ...]:
    """The fall of ⟨g, x⟩ up to t, its slope there, and the ends of the linear piece."""
    n, right = gradient.size, spread(math.inf)
    fall = slope = left = spread(0.0)
    for j in range(0, n, WIDTH):
        enter, leave = load(kinks.enter, j, n, 0.0), load(kinks.leave, j, n, 0.0)
        g = load(gradient, j, n, 0.0)
        inside = if_less(t, enter, 0.0, if_less(t, leave, 1.0, 0.0))
        if follows_inside:
            time, follows = max(min(t, leave) - enter, 0.0), inside
        else:
            time, follows = min(t, enter) + max(t - leave, 0.0), 1.0 - inside
        fall, slope = fall + g * g * time, slope + g * g * follows
        left = max(left, if_less(t, enter, 0.0, if_less(t, leave, enter, leave)))
        right = min(right, if_less(t, enter, enter, if_less(t, leave, leave, math.inf)))
    return lane_sum(fall), lane_sum(slope), lane_max(left), lane_min(right)


@kernel
def _time_to_fall(kinks: Kinks, gradient: Floats, wanted: float, follows_inside: bool) -> float:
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
        if left <= newton <= right and slope > 0:
            return newton
        if missing < 0:
            high = left
        elif right < math.inf:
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
