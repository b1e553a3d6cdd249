"""The compiled pieces of one run. While another process compiles one, this one takes the next."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from .callback import PIECE_WORDS, Callback, binder
from .memory import WORD
from .news import about
from .turns import Taken

_AT_ONCE = 8


class Pieces:
    def __init__(self) -> None:
        self._free: list[int] = []
        self._kept: list[object] = []
        self._owed: list[tuple[Taken, Callable[[], None]]] = []

    def add(self, function: Callable[[Any], float], argument: Any, subject: str) -> Callback:
        """`function(argument)` for an `either_way` function. Call `complete` before using it."""
        if not self._free:
            memory = np.empty(_AT_ONCE * PIECE_WORDS, np.int64)
            start = memory.ctypes.data
            self._free += range(start, start + memory.nbytes, WORD * PIECE_WORDS)
            self._kept.append(memory)
        place = self._free.pop()
        self._kept.append(argument)
        self._bind(function, argument, place, subject)
        return Callback(place)

    def _bind(
        self, function: Callable[[Any], float], argument: Any, place: int, subject: str
    ) -> None:
        try:
            with about(subject):
                binder(function)(argument, place)
        except Taken as taken:
            self._owed.append(
                (Taken(taken.entry), partial(self._bind, function, argument, place, subject))
            )

    def complete(self, spare_jobs: Iterable[Callable[[], object]] = ()) -> None:
        """Get the pieces that others are compiling. Rather than wait, do jobs that compile more."""
        jobs = iter(spare_jobs)
        while self._owed:
            taken, try_again = self._owed.pop(0)
            with global_compiler_lock:  # which stops a run's clocks
                while taken.still_is() and (job := next(jobs, None)):
                    job()
                taken.wait()
            try_again()
