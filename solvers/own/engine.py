"""How the users' code of one run is carried out: all of it compiled, or all of it as Python.

Compiled code reads its globals once a run, so it must not share a run with Python that may
change them.
"""

import inspect
from collections.abc import Callable, Collection
from functools import cached_property, partial
from types import TracebackType
from typing import Any, NamedTuple

import numpy as np

from ..machine.callback import Code
from ..machine.compiling import Floats
from ..machine.pieces import Pieces
from .compiler.program import Program, Watch
from .compiler.refusal import Place, Refusal


class Interpreted(NamedTuple):
    call: Callable[[], float]


class Engine:
    def __init__(self, compiles: bool, refusal: Refusal | None = None) -> None:
        self.compiles, self.refusal = compiles, refusal
        self.pieces = Pieces()
        self._programs: list[Program] = []

    @cached_property
    def watch(self) -> Watch:
        return Watch()

    def compiled(
        self, entry: Callable[[], Any], about: Any, owned: Collection[object] = ()
    ) -> Code:
        """`entry` calls the user's function `about`. Raises Refusal."""
        program = Program(entry, owned, self.watch, place_of(about))
        self._programs.append(program)
        return program.callback

    def either(
        self,
        entry: Callable[[], Any],
        as_python: Callable[[], Any],
        about: Any,
        owned: Collection[object] = (),
    ) -> Code:
        """The same, but a refusal turns the run to Python if nothing is compiled yet."""
        if self.compiles:
            try:
                return self.compiled(entry, about, owned)
            except Refusal as refusal:
                if self._programs:
                    raise
                self.compiles, self.refusal = False, Refusal(*refusal.args)
        return Interpreted(as_python)

    def piece(self, function: Callable[[Any], float], argument: Any, subject: str) -> Code:
        """One of our `either_way` functions on its argument. Progress shows the `subject`."""
        if self.compiles:
            return self.pieces.add(function, argument, subject)
        return Interpreted(partial(function, argument))

    def service(self, function: Callable[[Any], float], argument: Any, subject: str) -> Code:
        """A piece for a user's code, which may call it at once."""
        code = self.piece(function, argument, subject)
        self.pieces.complete()
        return code


def place_of(function: Any) -> Place:
    """Where a callable is defined."""
    while isinstance(function, partial):
        function = function.func
    for candidate in inspect.unwrap(function), type(function).__call__:
        if code := getattr(candidate, "__code__", None):
            return Place(code.co_filename, code.co_firstlineno)
    return Place(repr(function), 0)


def blamed_on(place: Place, error: BaseException) -> BaseException:
    """The error with a traceback that ends at a line which Python itself did not run."""
    source = "\n" * max(place.line - 1, 0) + "import sys; frame = sys._getframe()"
    space: dict[str, Any] = {}
    exec(compile(source, place.file, "exec").replace(co_name="<your code>"), space)
    error.add_note(f"({place})")
    return error.with_traceback(TracebackType(None, space["frame"], -1, place.line))


def shaped(flat: Floats, shape: tuple[int, ...]) -> Floats:
    return flat.reshape(shape, order="F")


def cell(kind: type = np.int64) -> Any:
    """Room for one number that two sides share."""
    return np.zeros(1, kind)
