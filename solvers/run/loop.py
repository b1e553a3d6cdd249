"""An iteration, for every system, geometry, rule and step: pick, then step."""

from typing import NamedTuple

from ..machine.compiling import Ints, either_way
from ..parts import DECLINED, ITERATION, Picker, State, Stepper


class Method(NamedTuple):
    """The parts of one run."""

    state: State
    rule: Picker
    step: Stepper
    rows: Ints  # room for one iteration's


@either_way
def iterate(method: Method, k: int) -> float:
    """Iteration k. Returns an entry of F before it, or 0."""
    state, rule, step, rows = method
    state.counts[ITERATION], kept = k, 0
    for slot in range(rows.size):
        rows[kept] = rule.pick(state, k * rows.size + slot, slot)
        kept += rows[kept] != DECLINED
    if rows.size and not kept:
        return 0.0
    f = step.advance(state, rows[:kept])
    state.residual.settle(state.system, state.x)  # r ← F(x), if anything looks at it
    return f
