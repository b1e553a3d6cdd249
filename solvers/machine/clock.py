"""A clock that compiled code can read, and that stands still while Numba compiles."""

import math
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic, overload


class _CompileTimer(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.total = 0.0
        self.since = math.inf
        self.depth = 0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.since = time.monotonic()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.total += time.monotonic() - self.since
            self.since = math.inf


_compiling = _CompileTimer()
event.register("numba:compiler_lock", _compiling)


def clock() -> float:
    """Seconds since some moment. Only differences within Python, or within compiled code, count."""
    return min(time.monotonic(), _compiling.since) - _compiling.total


def cpu_clock() -> float:
    """In compiled code, this thread's CPU time, which is slow to read. In Python, `clock`."""
    return clock()


@intrinsic  # type: ignore[untyped-decorator]
def _read(typing_context: Any, which: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        int32, int64, double = ir.IntType(32), ir.IntType(64), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([int64, int64]))
        prototype = ir.FunctionType(int32, [int32, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, prototype, "clock_gettime")
        builder.call(function, [arguments[0], timespec])
        now = builder.load(timespec)
        whole, nanos = (builder.sitofp(builder.extract_value(now, i), double) for i in (0, 1))
        return builder.fadd(whole, builder.fmul(nanos, double(1e-9)))

    return types.float64(types.int32), generate


_WALL, _THREAD = int(time.CLOCK_MONOTONIC), int(time.CLOCK_THREAD_CPUTIME_ID)


@overload(clock)  # type: ignore[untyped-decorator]
def _compiled_clock() -> Any:
    return lambda: _read(_WALL)


@overload(cpu_clock)  # type: ignore[untyped-decorator]
def _compiled_cpu_clock() -> Any:
    return lambda: _read(_THREAD)
