"""The data of compiled code: where it lies in memory, and the instructions that reach it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic

from ...machine.callback import Callback
from ...machine.memory import emit_read, pack, pointer_to, size_of, type_of

_DTYPES = {np.dtype(code) for code in "?bhilBHILfdFD"}


class Current(NamedTuple):
    """An argument that is `cell[0]` at the time of each call."""

    cell: Any


class Raw(NamedTuple):
    """A generator as Numba's own methods take it."""

    generator: np.random.Generator


def is_data(value: Any) -> bool:
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.dtype in _DTYPES and value.flags.aligned
    if type(value) is tuple:
        return all(is_data(item) for item in value)
    if type(value) is int:
        return abs(value) < 2**63
    return type(value) in (bool, float, complex, Current, Raw, Callback)


def _frozen(kind: Any) -> Any:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return types.BaseTuple.from_types([_frozen(member) for member in kind])
    return kind.copy(readonly=True) if isinstance(kind, types.Array) else kind


@dataclass
class Slot:
    value: Any
    number: int
    is_assigned: bool = False
    is_writable: bool = False

    def first_type(self) -> Any:
        """The type of the value as it is now. Assignments may call for a wider one."""
        if isinstance(self.value, Current):
            return type_of(self.value.cell).dtype
        if self.is_assigned and isinstance(self.value, np.ndarray):
            self.value = np.require(self.value, requirements="W")
        kind = type_of(self.value.generator if isinstance(self.value, Raw) else self.value)
        return kind if self.is_writable else _frozen(kind)

    def packed(self, kind: Any) -> bytes:
        if isinstance(self.value, Current):
            return pack(self.value.cell.ctypes.data, types.intp)
        return pack(self.value.generator if isinstance(self.value, Raw) else self.value, kind)


class Layout:
    """The slots one after the other, behind `start` bytes."""

    def __init__(self, kinds: list[Any], start: int) -> None:
        self.kinds, self.wider = kinds, list(kinds)
        self.offsets = np.cumsum([start, *map(size_of, kinds)]).tolist()

    def reader(self, slot: Slot) -> Any:
        kind, indirect = self.kinds[slot.number], isinstance(slot.value, Current)
        offset = self.offsets[slot.number]

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if indirect:
                cell = emit_read(context, builder, types.intp, values[0], offset)
                return emit_read(context, builder, kind, cell, 0)
            value = emit_read(context, builder, kind, values[0], offset)
            context.nrt.incref(builder, kind, value)
            return value

        return intrinsic(lambda typing_context, memory: (kind(types.intp), generate))

    def writer(self, number: int, name: str) -> Any:
        """A value that does not fit is refused, and `wider` notes a type that would hold it."""
        kind, offset = self.kinds[number], self.offsets[number]

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (memory, value), given = values, signature.args[1]
            if given == _kept(given):
                context.nrt.incref(builder, given, value)
            else:
                value = context.compile_internal(builder, _copy, _kept(given)(given), [value])
            context.nrt.decref(builder, kind, emit_read(context, builder, kind, memory, offset))
            value = context.cast(builder, value, _kept(given), kind)
            place = pointer_to(context, builder, kind, memory, offset)
            context.pack_value(builder, kind, value, place)
            return context.get_dummy_value()

        def typer(typing_context: Any, memory: Any, value: Any) -> Any:
            given = types.unliteral(value)
            both = typing_context.unify_pairs(self.wider[number], _kept(given))
            if isinstance(both, types.Number | types.Boolean | types.Array):
                self.wider[number] = both
            if both != kind:
                raise TypingError(f"`{name}` changes from {kind} to {given}")
            return types.none(types.intp, given), generate

        return intrinsic(typer)


def _kept(kind: Any) -> Any:
    # A read-only array may be a view of the iterate, which will change. So a copy is kept.
    is_borrowed = isinstance(kind, types.Array) and not kind.mutable
    return kind.copy(layout="C", readonly=False) if is_borrowed else kind


def _copy(array: Any) -> Any:
    return array.copy()
