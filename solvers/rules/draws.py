"""Ways to draw an index, shared by the rules."""

from ..machine.compiling import Floats, Ints, kernel
from ..machine.stream import Stream, random_below


@kernel
def draw_into(order: Ints, place: int, rng: Stream) -> int:
    """One move of the Fisher-Yates shuffle."""
    other = place + random_below(rng, order.size - place)
    order[place], order[other] = order[other], order[place]
    return int(order[place])


@kernel
def accumulate(weights: Floats) -> None:
    for i in range(1, weights.size):
        weights[i] += weights[i - 1]


@kernel
def search(cumulative: Floats, fraction: float) -> int:
    """The index at this fraction of the total."""
    goal, low, length = fraction * cumulative[-1], 0, cumulative.size
    while length > 1:
        half = length // 2
        low += half if cumulative[low + half - 1] <= goal else 0
        length -= half
    return low
