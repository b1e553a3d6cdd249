"""Steps under the entropy, on one simplex or several side by side.

A step tilts each simplex: x_j ∝ exp(dual_j − t·g_j). The dual is kept equal to log x. A short
step multiplies x by a polynomial. Long steps, and every so often a short one, compute x afresh from
the dual, so that the two cannot drift apart and an entry that has underflowed can come back.

The slope, curvature and so on of ⟨g, x⟩ in t are the cumulants of g under x. They give a first
t good to fourth order, so that one pass of exponentials nearly always settles an exact step.
"""

import math

from ..machine.compiling import Floats, kernel, long_kernel
from ..machine.lanes import WIDTH, exp, lane_max, lane_min, lane_sum, load, spread, store
from ..machine.vectors import largest_magnitude
from ..parts import Row

# What is kept about each tilted simplex. Gradients are taken relative to their first entry.
_SUM, _LOG_SUM, _MEAN, _VARIANCE, _SHORT_STEPS = range(5)
TILT_FIELDS = 5
# Up to here a polynomial of degree 8 is exp to rounding.
_SHORT, _MOST_SHORT_STEPS = 0.06, 64
# A correction that changes no exponent by more than this is applied by its Taylor series.
_SMALL = 1e-5
# Exponents that move by less than this cannot overflow, nor all underflow.
_SAFE = 30.0
# On an infeasible system the dual can grow geometrically. It is held here, short of overflow.
_DEEPEST = 1e100
_MOST_ATTEMPTS = 200


@kernel
def _describe(g: Floats, x: Floats) -> tuple[float, float, float, float, float, float]:
    """The least and largest of g, and its first four cumulants under x."""
    n, origin = g.size, g[0]
    least = largest = s1 = s2 = s3 = s4 = spread(0.0)
    for j in range(0, n, WIDTH):
        u = load(g, j, n, origin) - origin
        least, largest = min(least, u), max(largest, u)
        first, square = load(x, j, n, 0.0) * u, u * u
        s1, s2, s3, s4 = s1 + first, s2 + first * u, s3 + first * square, s4 + first * u * square
    m1, m2, m3, m4 = lane_sum(s1), lane_sum(s2), lane_sum(s3), lane_sum(s4)
    k2 = m2 - m1 * m1
    k3 = m3 - 3 * m1 * k2 - m1**3
    k4 = m4 - 4 * m1 * k3 - 3 * k2 * k2 - 6 * m1 * m1 * k2 - m1**4
    return lane_min(least), lane_max(largest), m1, k2, k3, k4


@kernel
def _far_exponents(g: Floats, dual: Floats, t: float, out: Floats) -> None:
    """out ← dual − t·g, less its largest entry. Through memory, that entry becomes exactly 0."""
    n, origin, largest = g.size, g[0], spread(-math.inf)
    for j in range(0, n, WIDTH):
        exponents = load(dual, j, n, -math.inf) - t * (load(g, j, n, origin) - origin)
        store(out, j, n, exponents)
        largest = max(largest, exponents)
    shift = lane_max(largest)
    for j in range(0, n, WIDTH):
        store(out, j, n, max(-_DEEPEST, load(out, j, n, 0.0) - shift))


@kernel
def _weigh(g: Floats, dual: Floats, t: float, reach: float, x: Floats) -> tuple[float, ...]:
    """x ∝ exp(dual − t·g), given that no exponent moves by more than `reach`.

    Returns the sum of x, and the first three cumulants of g under it.
    """
    n, origin = g.size, g[0]
    if reach > _SAFE:
        _far_exponents(g, dual, t, x)
    s0 = s1 = s2 = s3 = spread(0.0)
    for j in range(0, n, WIDTH):
        u = load(g, j, n, origin) - origin
        z = -t * u
        if reach <= _SHORT:
            old, z2 = load(x, j, n, 0.0), z * z
            low = (1 / 2 + z * (1 / 6)) + z2 * (1 / 24 + z * (1 / 120))
            high = (1 / 720 + z * (1 / 5040)) + z2 * (1 / 40320)
            weight = old + old * (z + z2 * (low + z2 * z2 * high))
        else:
            near = reach <= _SAFE
            weight = exp(load(dual, j, n, -math.inf) + z if near else load(x, j, n, -math.inf))
        store(x, j, n, weight)
        first = weight * u
        s0, s1, s2, s3 = s0 + weight, s1 + first, s2 + first * u, s3 + first * u * u
    total = lane_sum(s0)
    m1, m2, m3 = lane_sum(s1) / total, lane_sum(s2) / total, lane_sum(s3) / total
    return total, m1, m2 - m1 * m1, m3 - 3 * m1 * m2 + 2 * m1**3


@kernel
def _tilt(row: Row, size: int, t: float, reach: float, tilts: Floats) -> tuple[float, float, float]:
    """Leave weights for step t in row.x. Returns the cumulants, summed over the simplices."""
    tilts[0, _SHORT_STEPS] += 1
    if tilts[0, _SHORT_STEPS] > _MOST_SHORT_STEPS:
        tilts[0, _SHORT_STEPS], reach = 0, max(reach, _SAFE)
    mean = variance = skew = 0.0
    for c in range(row.x.size // size):
        g, dual = row.gradient[c * size : (c + 1) * size], row.dual[c * size :]
        total, k1, k2, k3 = _weigh(g, dual, t, reach, row.x[c * size :])
        tilts[c, _SUM], tilts[c, _LOG_SUM] = total, math.log(total)
        tilts[c, _MEAN], tilts[c, _VARIANCE] = k1, k2
        mean, variance, skew = mean + k1, variance + k2, skew + k3
    return mean, variance, skew


@kernel
def _finish(row: Row, size: int, t: float, reach: float, extra: float, tilts: Floats) -> None:
    """Turn the weights for step t into x and dual for step t + extra."""
    for c in range(row.x.size // size):
        g, x, dual = row.gradient[c * size :], row.x[c * size :], row.dual[c * size :]
        origin, mean, growth = g[0], tilts[c, _MEAN], 0.5 * extra * extra * tilts[c, _VARIANCE]
        scale = (1 - growth) / tilts[c, _SUM]
        offset = tilts[c, _LOG_SUM] - extra * mean + growth
        length = t + extra
        if reach > _SAFE:
            _far_exponents(g[:size], dual, t, dual)
            length = extra
        for j in range(0, size, WIDTH):
            u = load(g, j, size, origin) - origin
            e = extra * (u - mean)
            store(x, j, size, load(x, j, size, 0.0) * scale * (1.0 - e * (1.0 - 0.5 * e)))
            store(dual, j, size, load(dual, j, size, 0.0) - (length * u + offset))


@long_kernel
def tilt_by(row: Row, size: int, t: float, tilts: Floats) -> None:
    """Take the step of length t."""
    reach = 2 * abs(t) * largest_magnitude(row.gradient)
    _tilt(row, size, t, reach, tilts)
    _finish(row, size, t, reach, 0.0, tilts)


@kernel
def tilt_onto(row: Row, size: int, f: float, tilts: Floats) -> float:
    """Take the step that lowers ⟨g, x⟩ by f and return its length, or NaN if there is none."""
    least = largest = mean = k2 = k3 = k4 = 0.0
    for start in range(0, row.x.size, size):
        a, b, c, d, e, h = _describe(row.gradient[start : start + size], row.x[start:])
        least, largest, mean, k2, k3, k4 = least + a, largest + b, mean + c, k2 + d, k3 + e, k4 + h
    target, extent = mean - f, largest - least
    if not (least < target < largest and extent > 1 / _DEEPEST):
        return math.nan

    t = f / k2
    if k2 > 0 and abs(t) * extent <= 1:
        a, b = 0.5 * t * k3 / k2, t * t * k4 / (6 * k2)
        t *= 1 + a + 2 * a * a - b
    elif not (k2 > 0 and abs(t) * extent <= 8):
        t = math.copysign(8 / extent, f)

    # Halley's method, kept within a bracket [near, far] that starts as [0, ±∞].
    near, far, last = 0.0, math.copysign(math.inf, f), math.inf
    for attempt in range(_MOST_ATTEMPTS + 1):
        # The first attempt overwrites x, so later ones must start from the dual.
        mean, k2, k3 = _tilt(row, size, t, max(abs(t) * extent, _SAFE if attempt else 0.0), tilts)
        excess = mean - target
        extra = excess / k2
        if abs(extra * k3) < k2:
            extra /= 1 - 0.5 * extra * k3 / k2
        if k2 > 0 and abs(extra) * extent <= _SMALL:
            break
        if (excess > 0) == (f > 0):
            near = t
        else:
            far = t
        if attempt == _MOST_ATTEMPTS or excess == 0 or abs(far - near) <= 4e-16 * abs(near):
            extra = 0.0
            break
        edge = far if math.isfinite(far) else 4 * t
        if min(near, edge) < t + extra < max(near, edge) and abs(extra) < 0.75 * last:
            t, last = t + extra, abs(extra)
        else:
            t, last = (0.5 * (near + far) if math.isfinite(far) else edge), math.inf
    _finish(row, size, t, abs(t) * extent, extra, tilts)
    return t + extra
