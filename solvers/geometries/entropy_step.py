"""Steps under the entropy, on one simplex or several side by side.

A step tilts each simplex: x_j ∝ exp(dual_j − t·g_j). The dual is kept equal to log x, and x is
always computed from it, so that an entry that has underflowed can come back.

The slope, curvature and so on of ⟨g, x⟩ in t are the cumulants of g under x. They give a first
t good to fourth order, so that one pass of exponentials nearly always settles an exact step.
"""

import math

from ..machine.compiling import Floats, finite_kernel, kernel
from ..machine.vectors import exp
from ..parts import Row

# What is kept about each tilted simplex. Gradients are taken relative to their first entry.
_SUM, _LOG_SUM, _MEAN, _VARIANCE = range(4)
TILT_FIELDS = 4
# A correction that changes no exponent by more than this is applied by its Taylor series.
_SMALL = 1e-5
# Exponents that move by less than this cannot overflow, nor all underflow.
_SAFE = 30.0


@finite_kernel
def _describe(g: Floats, x: Floats) -> tuple[float, float, float, float, float, float]:
    """The least and largest of g, and its first four cumulants under x."""
    origin = g[0]
    least = largest = m1 = m2 = m3 = m4 = 0.0
    for j in range(g.size):
        u = g[j] - origin
        least = u if u < least else least
        largest = u if u > largest else largest
        first, square = x[j] * u, u * u
        m1 += first
        m2 += first * u
        m3 += first * square
        m4 += first * u * square
    k2 = m2 - m1 * m1
    k3 = m3 - 3 * m1 * k2 - m1**3
    k4 = m4 - 4 * m1 * k3 - 3 * k2 * k2 - 6 * m1 * m1 * k2 - m1**4
    return least, largest, m1, k2, k3, k4


@finite_kernel
def _largest_exponent(g: Floats, dual: Floats, t: float) -> float:
    origin, largest = g[0], dual[0]
    for j in range(g.size):
        exponent = dual[j] - t * (g[j] - origin)
        largest = exponent if exponent > largest else largest
    return largest


@kernel
def _weigh(g: Floats, dual: Floats, t: float, shift: float, out: Floats) -> tuple[float, ...]:
    """out ← exp(dual − t·g − shift). Returns its sum, and the first three cumulants of g."""
    origin = g[0]
    total = m1 = m2 = m3 = 0.0
    for j in range(g.size):
        u = g[j] - origin
        weight = exp(dual[j] - t * u - shift)
        out[j] = weight
        first = weight * u
        total += weight
        m1 += first
        m2 += first * u
        m3 += first * u * u
    m1, m2, m3 = m1 / total, m2 / total, m3 / total
    return total, m1, m2 - m1 * m1, m3 - 3 * m1 * m2 + 2 * m1**3


@kernel
def _tilt(row: Row, size: int, t: float, far: bool, tilts: Floats) -> tuple[float, float, float]:
    """Leave weights for step t in row.x. Returns the cumulants, summed over the simplices."""
    mean = variance = skew = 0.0
    for c in range(row.x.size // size):
        g, dual = row.gradient[c * size : (c + 1) * size], row.dual[c * size :]
        shift = _largest_exponent(g, dual, t) if far else 0.0
        total, k1, k2, k3 = _weigh(g, dual, t, shift, row.x[c * size :])
        tilts[c, _SUM], tilts[c, _LOG_SUM] = total, shift + math.log(total)
        tilts[c, _MEAN], tilts[c, _VARIANCE] = k1, k2
        mean, variance, skew = mean + k1, variance + k2, skew + k3
    return mean, variance, skew


@kernel
def _finish(row: Row, size: int, t: float, extra: float, tilts: Floats) -> None:
    """Turn the weights for step t into x and dual for step t + extra."""
    for c in range(row.x.size // size):
        g, x, dual = row.gradient[c * size :], row.x[c * size :], row.dual[c * size :]
        origin, mean, growth = g[0], tilts[c, _MEAN], 0.5 * extra * extra * tilts[c, _VARIANCE]
        scale = (1 - growth) / tilts[c, _SUM]
        offset = tilts[c, _LOG_SUM] - extra * mean + growth
        for j in range(size):
            u = g[j] - origin
            e = extra * (u - mean)
            x[j] *= scale * (1 - e * (1 - 0.5 * e))
            dual[j] -= (t + extra) * u + offset


@kernel
def tilt_by(row: Row, size: int, t: float, tilts: Floats) -> None:
    """Take the step of length t."""
    _tilt(row, size, t, False, tilts)
    for c in range(row.x.size // size):
        if not abs(tilts[c, _LOG_SUM]) < _SAFE:
            _tilt(row, size, t, True, tilts)
            break
    _finish(row, size, t, 0.0, tilts)


@kernel
def tilt_onto(row: Row, size: int, f: float, tilts: Floats) -> float:
    """Take the step that lowers ⟨g, x⟩ by f and return its length, or NaN if there is none."""
    least = largest = mean = k2 = k3 = k4 = 0.0
    for start in range(0, row.x.size, size):
        a, b, c, d, e, h = _describe(row.gradient[start : start + size], row.x[start:])
        least, largest, mean, k2, k3, k4 = least + a, largest + b, mean + c, k2 + d, k3 + e, k4 + h
    target, spread = mean - f, largest - least
    if not least < target < largest:
        return math.nan

    t = f / k2
    if k2 > 0 and abs(t) * spread <= 1:
        a, b = 0.5 * t * k3 / k2, t * t * k4 / (6 * k2)
        t *= 1 + a + 2 * a * a - b
    elif not (k2 > 0 and abs(t) * spread <= 8):
        t = math.copysign(8 / spread, f)

    # Halley's method, kept within a bracket [near, far] that starts as [0, ±∞].
    near, far, last = 0.0, math.copysign(math.inf, f), math.inf
    for attempt in range(300, -1, -1):
        mean, k2, k3 = _tilt(row, size, t, abs(t) * spread > _SAFE, tilts)
        excess = mean - target
        extra = excess / k2
        if abs(extra * k3) < k2:
            extra /= 1 - 0.5 * extra * k3 / k2
        if k2 > 0 and abs(extra) * spread <= _SMALL:
            break
        if (excess > 0) == (f > 0):
            near = t
        else:
            far = t
        if attempt == 0 or excess == 0 or abs(far - near) <= 4e-16 * abs(near):
            extra = 0.0
            break
        reach = far if math.isfinite(far) else 4 * t
        if min(near, reach) < t + extra < max(near, reach) and abs(extra) < 0.75 * last:
            t, last = t + extra, abs(extra)
        else:
            t, last = (0.5 * (near + far) if math.isfinite(far) else reach), math.inf
    _finish(row, size, t, extra, tilts)
    return t + extra
