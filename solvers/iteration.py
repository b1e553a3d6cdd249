"""The iteration itself, written once for every system, geometry, rule and step."""

import math
from typing import Any, NamedTuple

from .machine.compiling import Floats, either_way
from .machine.stream import Stream
from .parts import Equations, Mirror, Residual, Rule, Step


class Method(NamedTuple):
    """The parts of one run."""

    system: Equations
    geometry: Mirror
    residual: Residual
    rule: Rule
    step: Step
    rng: Stream


@either_way
def iterate(method: Method, x: Floats, dual: Floats, k: int, tally: Any) -> float:
    """Iteration k of Xiao and Yin's Algorithm 1, or of Algorithm 2 if the step is not exact.

    Returns F_i(x_k) for the chosen equation.
    """
    system, geometry, residual, rule, step, rng = method
    f = 0.0
    for slot in range(step.rows):  # one row, unless the step averages a block
        i = rule.pick(system, residual, x, k * step.rows + slot, slot, rng)  # select i_k
        f, gradient = system.linearise(i, x)
        if not math.isfinite(f):
            return f
        row = step.stage(system.gather(i, gradient, x, dual), slot)
        t = 0.0
        if f != 0:
            # t_k minimises φ*(x* − t·∇F_i) + t·β_k, if H_k meets the domain.
            t = geometry.move_onto(row, f) if step.exact else math.nan
            if math.isnan(t):
                t, norm2 = 0.0, geometry.dual_norm2(row)
                if norm2 != 0:
                    t = step.sigma * f / norm2  # the relaxed step
                    geometry.move(row, t)  # x* ← x* − t·∇F_i, x ← ∇φ*(x*)
                    tally["fallbacks"] += step.exact
        step.commit(system, geometry, residual, i, row, t, slot, x, dual)
    residual.settle(system, x)  # r ← F(x), for the rules that look at it
    return f
