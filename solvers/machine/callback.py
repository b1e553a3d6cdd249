"""Calls by address, between our loop and users' code.

Neither side is compiled for the other. So a loop serves every user's step from the cache, and
a user's step compiles once for all systems and geometries. Exceptions pass through.
"""

import functools
import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numba import types
from numba.extending import intrinsic

from .compiling import part, scalar_kernel
from .memory import emit_read, pack, type_of

# Every callee takes the address of its memory, and returns a number.
SIGNATURE = types.float64(types.intp)


class Code(Protocol):
    """A function whose arguments and results are in arrays that both sides know."""

    def call(self) -> float: ...


@intrinsic  # type: ignore[untyped-decorator]
def _jump(typing_context: Any, address: Any, memory: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, returns, takes = context.call_conv, SIGNATURE.return_type, SIGNATURE.args
        callee = builder.inttoptr(
            values[0], convention.get_function_type(returns, takes).as_pointer()
        )
        status, result = convention.call_function(builder, callee, returns, takes, values[1:])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(types.intp, types.intp), generate


@scalar_kernel
def _call(address: int, memory: int) -> float:
    return float(_jump(address, memory))


@part
class Callback(NamedTuple):
    address: int
    memory: int

    def call(self) -> float:
        return _call(self.address, self.memory)


def address_of(compiled: Any) -> int:
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def callback_for(function: Callable[[Any], float], argument: Any) -> tuple[Callback, object]:
    """`function(argument)` for an `either_way` function, and what must outlive its calls."""
    kind = type_of(argument)
    memory = np.frombuffer(pack(argument, kind), np.int64)
    return Callback(address_of(_compiled(function, kind)), memory.ctypes.data), (memory, argument)


@functools.cache
def _compiled(function: Callable[[Any], float], kind: Any) -> Any:
    def typer(typing_context: Any, memory: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit_read(context, builder, kind, values[0], 0)

        return kind(types.intp), generate

    read = intrinsic(typer)

    def with_argument(memory: int) -> float:
        return function(read(memory))

    # The name is the cache's key and the symbol in the machine code, so it must tell all apart.
    identity = f"{function.__module__}.{function.__qualname__} {kind}"
    with_argument.__qualname__ = f"callback_{hashlib.sha256(identity.encode()).hexdigest()[:24]}"
    dispatcher: Any = scalar_kernel(with_argument)
    dispatcher.compile(SIGNATURE)
    return dispatcher.overloads[SIGNATURE.args]
