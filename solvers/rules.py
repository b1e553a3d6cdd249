"""Row rules: which equation to take next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .machine.compiling import Floats, Ints, either_way, hint, kernel, part
from .machine.stream import Stream, peek_below, random_below, random_fraction
from .machine.vectors import dot, sum_of
from .parts import Equations, Residual, Rule
from .systems.base import Need, System


@part
class Uniform(NamedTuple):
    n: int

    def pick(
        self, system: Equations, residual: Residual, x: Floats, count: int, slot: int, rng: Stream
    ) -> int:
        i = random_below(rng, self.n)
        hint(system, peek_below(rng, self.n))
        return i


@part
class Greedy(NamedTuple):
    nothing: int = 0

    def pick(
        self, system: Equations, residual: Residual, x: Floats, count: int, slot: int, rng: Stream
    ) -> int:
        return residual.draw(random_fraction(rng))


@kernel
def _draw_into(order: Ints, place: int, rng: Stream) -> int:
    """One move of the Fisher-Yates shuffle."""
    other = place + random_below(rng, order.size - place)
    order[place], order[other] = order[other], order[place]
    return int(order[place])


@part
class InOrder(NamedTuple):
    order: Ints
    shuffle: bool = False

    def pick(
        self, system: Equations, residual: Residual, x: Floats, count: int, slot: int, rng: Stream
    ) -> int:
        place, n = count % self.order.size, self.order.size
        i = _draw_into(self.order, place, rng) if self.shuffle else int(self.order[place])
        place = place + 1 if place + 1 < n else 0
        hint(system, self.order[place + (peek_below(rng, n - place) if self.shuffle else 0)])
        return i


@part
class MaxOfSample(NamedTuple):
    order: Ints
    sample_size: int

    def pick(
        self, system: Equations, residual: Residual, x: Floats, count: int, slot: int, rng: Stream
    ) -> int:
        best, largest = 0, -1.0
        for place in range(min(self.sample_size, self.order.size)):
            i = _draw_into(self.order, place, rng)
            magnitude = abs(system.linearise(i, x)[0])
            if not magnitude <= largest:
                best, largest = i, magnitude
        return best


class Norms(NamedTuple):
    """‖∇F_i(x)‖₂², which for a linear system is computed once."""

    squares: Floats
    constant: bool


@either_way
def _update(norms: Norms, system: Equations, x: Floats, count: int, slot: int) -> bool:
    stale = count == 0 or (slot == 0 and not norms.constant)
    if stale:
        system.gradient_norms(x, norms.squares)
    return stale


@kernel
def _accumulate(weights: Floats) -> None:
    for i in range(1, weights.size):
        weights[i] += weights[i - 1]


@kernel
def _search(cumulative: Floats, fraction: float) -> int:
    goal, low, length = fraction * cumulative[-1], 0, cumulative.size
    while length > 1:
        half = length // 2
        low += half if cumulative[low + half - 1] <= goal else 0
        length -= half
    return low


@part
class ByNorm(NamedTuple):
    norms: Norms

    def pick(
        self, system: Equations, residual: Residual, x: Floats, count: int, slot: int, rng: Stream
    ) -> int:
        if _update(self.norms, system, x, count, slot):
            _accumulate(self.norms.squares)
        return _search(self.norms.squares, random_fraction(rng))


@kernel
def _score(r: Floats, norms: Floats, scores: Floats) -> None:
    for i in range(r.size):
        scores[i] = r[i] * r[i] / norms[i] if norms[i] > 0 else 0.0


@kernel
def _take_largest(scores: Floats) -> int:
    best, largest = 0, scores[0]
    for i in range(scores.size):
        if scores[i] > largest:
            best, largest = i, scores[i]
    # A block of rows goes on to the runners-up.
    scores[best] = -1.0
    return best


@part
class Largest(NamedTuple):
    norms: Norms
    by_distance: bool
    scores: Floats

    def pick(
        self, system: Equations, residual: Residual, x: Floats, count: int, slot: int, rng: Stream
    ) -> int:
        if slot == 0:
            if self.by_distance:
                _update(self.norms, system, x, count, slot)
            _score(residual.squares.values, self.norms.squares, self.scores)
        return _take_largest(self.scores)


@kernel
def _weigh_above_threshold(r: Floats, norms: Floats, weights: Floats) -> None:
    _score(r, norms, weights)
    largest = 0.0
    for i in range(r.size):
        largest = weights[i] if weights[i] > largest else largest
    # Unsolvable zero rows can lift the mean above the maximum.
    threshold = min(largest, 0.5 * (largest + dot(r, r) / sum_of(norms)))
    for i in range(r.size):
        weights[i] = r[i] * r[i] if weights[i] >= threshold else 0.0
    _accumulate(weights)


@part
class AboveThreshold(NamedTuple):
    norms: Norms
    weights: Floats

    def pick(
        self, system: Equations, residual: Residual, x: Floats, count: int, slot: int, rng: Stream
    ) -> int:
        if slot == 0:
            _update(self.norms, system, x, count, slot)
            _weigh_above_threshold(residual.squares.values, self.norms.squares, self.weights)
        return _search(self.weights, random_fraction(rng))


@dataclass(frozen=True)
class RuleKind:
    """A registered rule. `build` takes the system and then the rule's own parameters."""

    summary: str
    build: Callable[..., Rule]
    need: Need = Need.NONE
    parameters: Mapping[str, Any] = field(default_factory=dict)
    # Whether the same iterate always gets the same row, so that a skipped step repeats for ever.
    repeats: bool = False
    compiled: bool = True


def _norms(system: System) -> Norms:
    return Norms(np.ones(system.n), system._linear)


RULES = {
    "uniform": RuleKind("every row equally likely", lambda system: Uniform(system.n)),
    "greedy": RuleKind("in proportion to r² (Xiao and Yin)", lambda _: Greedy(), Need.WEIGHTS),
    "cyclic": RuleKind("in order", lambda system: InOrder(np.arange(system.n))),
    "shuffled": RuleKind(
        "in a new random order each pass", lambda system: InOrder(np.arange(system.n), True)
    ),
    "row_norm": RuleKind(
        "in proportion to the squared row norm (Strohmer and Vershynin)",
        lambda system: ByNorm(_norms(system)),
    ),
    "max_residual": RuleKind(
        "the largest |r|",
        lambda system: Largest(_norms(system), False, np.empty(system.n)),
        Need.VALUES,
        repeats=True,
    ),
    "max_distance": RuleKind(
        "the largest |r| over the row's norm",
        lambda system: Largest(_norms(system), True, np.empty(system.n)),
        Need.VALUES,
        repeats=True,
    ),
    "max_sample": RuleKind(
        "the largest |r| among sample_size random rows",
        lambda system, sample_size: MaxOfSample(np.arange(system.n), sample_size),
        parameters={"sample_size": 10},
    ),
    "threshold": RuleKind(
        "in proportion to r² among the rows above a threshold (Bai and Wu)",
        lambda system: AboveThreshold(_norms(system), np.empty(system.n)),
        Need.VALUES,
    ),
}
