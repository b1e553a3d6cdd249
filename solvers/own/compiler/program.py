"""A user's function, compiled, with its memory for one run."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numba import types
from numba.core.runtime.nrt import MemInfo

from ...machine.callback import Callback
from ...machine.memory import WORD, pack
from .build import machine_for
from .guards import PLACE, POLL, file_code
from .refusal import Place
from .survey import Survey


def _poll() -> None:
    """On entering any function, Python raises what a signal or another thread has asked for."""


class Watch:
    """Where the compiled code of a run leaves word of its present line."""

    def __init__(self) -> None:
        self.words = np.zeros(3, np.int64)
        self.words[POLL] = id(_poll)
        self.files: set[str] = set()
        # Run as Python, the code would call its author's own machine code, without bounds checks.
        self.unsafe_in_python = False

    def place(self) -> Place | None:
        code, line = divmod(int(self.words[PLACE]), 2**32)
        return next((Place(file, line) for file in self.files if file_code(file) == code), None)


class Program:
    """Raises Refusal. `callback` is good for as long as the program lives."""

    _counted: Collection[int] = ()

    def __init__(
        self, entry: Callable[[], Any], owned: Collection[object], watch: Watch, place: Place
    ) -> None:
        survey = Survey(entry, owned, place)
        machine = machine_for(survey, place)
        self._slots, self._watch, layout = list(survey.slots.values()), watch, machine.layout
        watch.files |= survey.files
        watch.unsafe_in_python |= survey.calls_jitted
        packed = [slot.packed(layout.kinds[slot.number]) for slot in self._slots]
        head = [pack(word, types.intp) for word in (machine.address, watch.words.ctypes.data)]
        self._memory = np.frombuffer(bytearray().join([*head, *packed]), np.uint64)
        self._counted = [
            1 + layout.offsets[slot.number] // WORD
            for slot in self._slots
            if slot.is_assigned and isinstance(slot.value, np.ndarray)
        ]
        self.callback = Callback(self._memory.ctypes.data)

    def __del__(self) -> None:
        # An array that compiled code has stored begins with its owner, which this releases.
        for word in self._counted:
            if owner := int(self._memory[word]):
                MemInfo(owner)
