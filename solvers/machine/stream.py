"""The random numbers that choose rows: SplitMix64 (Steele, Lea and Flood, 2014).

It inlines into the loop, and unlike NumPy's generators its sequence is the same in every version.
"""

import numpy as np
from numpy.typing import NDArray

from .compiling import scalar_kernel

Stream = NDArray[np.uint64]
Seed = int | np.random.Generator | np.random.SeedSequence | None


def new_stream(seed: Seed) -> Stream:
    """A stream whose start is drawn from `seed`."""
    return np.random.default_rng(seed).bit_generator.random_raw(1)


def side_stream(stream: Stream) -> Stream:
    """Another stream for the same run, so that a step's draws do not change the rule's."""
    return stream ^ np.uint64(0x5851F42D4C957F2D)


@scalar_kernel
def random_fraction(stream: Stream) -> float:
    """Uniform on [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@scalar_kernel
def random_below(stream: Stream, count: int) -> int:
    """Uniform on 0, ..., count - 1."""
    return int(random_fraction(stream) * count)


@scalar_kernel
def peek_below(stream: Stream, count: int) -> int:
    """What `random_below` will return next."""
    state = stream[0]
    coming = random_below(stream, count)
    stream[0] = state
    return coming
