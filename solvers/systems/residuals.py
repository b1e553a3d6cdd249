"""Keeping F(x) up to date for the rules that look at it."""

import math
from typing import NamedTuple, Protocol, cast

import numpy as np

from ..machine.compiling import Floats, kernel, part
from ..machine.vectors import copy, dot, squared_distance, sum_of
from ..parts import Equations, Residual, Row, Squares

# The period between refreshes adapts so that the running residual stays this close to F(x).
_DRIFT = 1e-5
_LONGEST_PERIOD = 1024
_TOTAL, _PEAK, _AGE, _PERIOD = range(4)
_ROUNDING = 32 * float(np.finfo(np.float64).eps)


class Updater(Protocol):
    """A system's shortcut from F at the last iterate to F at the next."""

    def after_step(self, squares: Squares, i: int, row: Row, t: float, x: Floats) -> None: ...

    def after_iteration(self, squares: Squares, system: Equations, x: Floats) -> None: ...

    def after_refresh(self, x: Floats) -> None: ...


@kernel
def sum_blocks(squares: Squares) -> None:
    for b in range(squares.sums.size):
        block = squares.values[b * squares.width : (b + 1) * squares.width]
        squares.sums[b] = dot(block, block)


@kernel
def _locate(squares: Squares, remaining: float) -> int:
    # Rounding may carry the scan past the end; it then stops at the last non-zero entry.
    chosen = 0
    for b in range(squares.sums.size):
        if squares.sums[b] > 0:
            chosen = b
            if remaining < squares.sums[b]:
                break
            remaining -= squares.sums[b]
    start = chosen * squares.width
    chosen = start
    for i in range(start, min(start + squares.width, squares.values.size)):
        if squares.values[i] != 0:
            chosen = i
            remaining -= squares.values[i] * squares.values[i]
            if remaining < 0:
                break
    return chosen


@part
class Unseen(NamedTuple):
    """No residual at all, for the rules that never look."""

    nothing: Floats

    def moved(self, i: int, row: Row, t: float, x: Floats) -> None:
        pass

    def settle(self, system: Equations, x: Floats) -> None:
        pass

    def refresh(self, system: Equations, x: Floats) -> None:
        pass

    def at_least(self, f: float) -> float:
        return abs(f)


@part
class Running(NamedTuple):
    """A residual that follows the steps, and is computed afresh before it can drift."""

    updater: Updater
    squares: Squares
    fresh: Floats
    noise: float  # how far two fresh evaluations may differ by rounding
    state: Floats

    def moved(self, i: int, row: Row, t: float, x: Floats) -> None:
        self.updater.after_step(self.squares, i, row, t, x)

    def settle(self, system: Equations, x: Floats) -> None:
        state = self.state
        self.updater.after_iteration(self.squares, system, x)
        state[_TOTAL] = sum_of(self.squares.sums)
        state[_PEAK] = max(state[_PEAK], state[_TOTAL])
        state[_AGE] += 1
        # Rounding errors have the size of the largest residual since the last refresh.
        if state[_AGE] >= state[_PERIOD] or not state[_TOTAL] >= 1e-4 * state[_PEAK]:
            self.refresh(system, x)

    def refresh(self, system: Equations, x: Floats) -> None:
        state = self.state
        system.evaluate(x, self.fresh)
        drift = squared_distance(self.fresh, self.squares.values)
        copy(self.fresh, self.squares.values)
        sum_blocks(self.squares)
        self.updater.after_refresh(x)
        state[_TOTAL] = state[_PEAK] = sum_of(self.squares.sums)
        if drift <= _DRIFT**2 * state[_TOTAL] + self.noise**2:
            state[_PERIOD] = min(2 * state[_PERIOD], _LONGEST_PERIOD)
        else:
            state[_PERIOD] = max(state[_PERIOD] / 2, 1.0)
        state[_AGE] = 0

    def at_least(self, f: float) -> float:
        return max(0.99 * math.sqrt(self.state[_TOTAL]) - self.noise, 0.0)

    def draw(self, fraction: float) -> int:
        return _locate(self.squares, fraction * self.state[_TOTAL])


@part
class Recompute(NamedTuple):
    """The updater of a system that has no shortcut."""

    nothing: int = 0

    def after_step(self, squares: Squares, i: int, row: Row, t: float, x: Floats) -> None:
        pass

    def after_iteration(self, squares: Squares, system: Equations, x: Floats) -> None:
        system.evaluate(x, squares.values)
        sum_blocks(squares)

    def after_refresh(self, x: Floats) -> None:
        pass


UNSEEN = cast(Residual, Unseen(np.empty(0)))


def running(updater: Updater, n: int, scale: float, width: int | None = None) -> Running:
    """A running residual of n equations with terms of size `scale`, in blocks of about √n."""
    width = width or 32 * (1 + math.isqrt(n) // 32)
    squares = Squares(np.zeros(n), np.zeros(-(-n // width)), width)
    return Running(updater, squares, np.empty(n), _ROUNDING * scale, np.array([0.0, 0.0, 0.0, 8.0]))
