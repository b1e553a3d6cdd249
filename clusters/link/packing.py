"""Answers as bytes. They are mostly floats, and all pass through one thread of the driver."""

import pickle
from typing import Any

from numcodecs import Blosc

_FRAME_BYTES = 2**26  # Blosc takes less than 2 GB at once.
_CODEC = Blosc("lz4", 5, Blosc.SHUFFLE)


def pack(value: Any) -> list[bytes]:
    pickled = pickle.dumps(value, protocol=5)
    data = memoryview(pickled + bytes(-len(pickled) % 8)).cast("d")  # so that it shuffles by eights
    step = _FRAME_BYTES // 8
    return [_CODEC.encode(data[start : start + step]) for start in range(0, len(data), step)]


def unpack(frames: list[bytes]) -> Any:
    return pickle.loads(b"".join(map(_CODEC.decode, frames)))
