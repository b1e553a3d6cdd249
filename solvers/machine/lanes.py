"""Explicit SIMD: a value holds `WIDTH` float64 lanes, and takes arithmetic, min and max.

LLVM's own vectoriser unrolls to 32 lanes and finishes in scalar code, which makes a loop of 90
three times slower than one of 100. Here the last partial vector is masked, the machine code is
small enough to compile quickly, and sums have one fixed order. The idiom is::

    for j in range(0, n, WIDTH):
        total = total + load(a, j, n, 0.0) * load(b, j, n, 0.0)
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 8
Lanes = Any

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_VECTOR, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(_INT64, WIDTH)
# Every operation needs a flag: Numba lets those without one be reordered, which ruins `exp`.
_FUSE = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    kind = ir.VectorType(value.type, WIDTH)
    first = builder.insert_element(kind(ir.Undefined), value, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)(None))


def _pick(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


_COMBINE: dict[Any, Callable[[Any, Any, Any], Any]] = {
    operator.add: lambda builder, a, b: builder.fadd(a, b, flags=_FUSE),
    operator.sub: lambda builder, a, b: builder.fsub(a, b, flags=_FUSE),
    operator.mul: lambda builder, a, b: builder.fmul(a, b, flags=_FUSE),
    operator.truediv: lambda builder, a, b: builder.fdiv(a, b, flags=_FUSE),
    max: lambda builder, a, b: _pick(builder, ">", a, b),
    min: lambda builder, a, b: _pick(builder, "<", a, b),
}


def _define(operation: Any) -> None:
    pairs = (_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)
    infer_global(operation)(
        type("Lanewise", (ConcreteTemplate,), {"cases": [_lanes(*pair) for pair in pairs]})
    )
    for pair in pairs:
        lower_builtin(operation, *pair)(
            lambda context, builder, signature, values: _COMBINE[operation](
                builder, *(_spread(builder, value) for value in values)
            )
        )


for _operation in _COMBINE:
    _define(_operation)


def _access(context: Any, builder: Any, kind: Any, array: Any, j: Any, stop: Any) -> Any:
    """The address of array[j], whether a whole vector lies before `stop`, and the lanes that do."""
    assert (kind.dtype, kind.ndim, kind.layout) == (types.float64, 1, "C")
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [j])
    left = builder.sub(stop, j)
    mask = builder.icmp_signed("<", _BITS(list(range(WIDTH))), _spread(builder, left))
    whole = builder.icmp_signed(">=", left, _INT64(WIDTH))
    return builder.bitcast(first, _VECTOR.as_pointer()), whole, mask


def _call(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    prototype = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), values)


def _load(typing_context: Any, array: Any, j: Any, stop: Any, fill: Any) -> Any:
    """array[j : j + WIDTH], with `fill` in the lanes from `stop` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, whole, mask = _access(context, builder, array, *values[:3])
        result = cgutils.alloca_once(builder, _VECTOR)
        with builder.if_else(whole, likely=True) as (plain, masked):
            with plain:
                builder.store(builder.load(address, align=8), result)
            with masked:
                name, rest = f"llvm.masked.load.v{WIDTH}f64.p0", _spread(builder, values[3])
                builder.store(_call(builder, name, _VECTOR, address, _INT32(8), mask, rest), result)
        return builder.load(result)

    return _lanes(array, types.int64, types.int64, types.float64), generate


def _store(typing_context: Any, array: Any, j: Any, stop: Any, value: Any) -> Any:
    """array[j : min(j + WIDTH, stop)] ← value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, whole, mask = _access(context, builder, array, *values[:3])
        with builder.if_else(whole, likely=True) as (plain, masked):
            with plain:
                builder.store(values[3], address, align=8)
            with masked:
                name = f"llvm.masked.store.v{WIDTH}f64.p0"
                _call(builder, name, ir.VoidType(), values[3], address, _INT32(8), mask)
        return context.get_dummy_value()

    return types.none(array, types.int64, types.int64, _lanes), generate


def _prefetch(typing_context: Any, array: Any, j: Any) -> Any:
    """Start to bring the cache line of array[j] nearer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _access(context, builder, array, values[0], values[1], values[1])[0]
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *map(_INT32, (0, 3, 1)))
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


def _if_less(typing_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if a < b, else `otherwise`. Any of them may be a number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, *choices = (_spread(builder, value) for value in values)
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    return _lanes(a, b, then, otherwise), generate


def _unary(takes: Any, returns: Any, emit: Callable[[Any, Any], Any]) -> Callable[[Any], Any]:
    def typer(typing_context: Any, value: Any) -> Any:
        return returns(takes), lambda context, builder, signature, values: emit(builder, values[0])

    return intrinsic(typer)  # type: ignore[no-any-return]


def _reduction(operation: Any) -> Callable[[Lanes], float]:
    def emit(builder: Any, vector: Any) -> Any:
        for half in 4, 2, 1:
            others = ir.VectorType(_INT32, WIDTH)([lane ^ half for lane in range(WIDTH)])
            swapped = builder.shuffle_vector(vector, vector, others)
            vector = _COMBINE[operation](builder, vector, swapped)
        return builder.extract_element(vector, _INT32(0))

    return _unary(_lanes, types.float64, emit)


def _exp(builder: Any, x: Any) -> Any:
    """eˣ to two units in the last place; 0 below e⁻⁷⁰⁸, and e⁷⁰⁹ above that."""

    def constant(value: float) -> Any:
        return _VECTOR([value] * WIDTH)

    def fused(a: Any, b: Any, c: Any) -> Any:
        return _call(builder, f"llvm.fmuladd.v{WIDTH}f64", _VECTOR, a, b, c)

    # Adding 1.5·2⁵² rounds x/ln 2 to an integer k and leaves it in the low bits.
    clamped, magic = _pick(builder, "<", constant(709.0), x), constant(1.5 * 2**52)
    shifted = fused(clamped, constant(1 / math.log(2)), magic)
    k = builder.fsub(shifted, magic, flags=_FUSE)
    r = fused(
        k, constant(-1.9082149292705877e-10), fused(k, constant(-0.6931471803691238), clamped)
    )
    square = builder.fmul(r, r, flags=_FUSE)
    even, odd = constant(1 / math.factorial(12)), constant(1 / math.factorial(13))
    for power in 10, 8, 6, 4, 2:
        even = fused(even, square, constant(1 / math.factorial(power)))
        odd = fused(odd, square, constant(1 / math.factorial(power + 1)))
    above_one = fused(square, fused(r, odd, even), r)
    biased = builder.add(builder.bitcast(shifted, _BITS), _BITS([1023] * WIDTH))
    scale = builder.bitcast(builder.shl(biased, _BITS([52] * WIDTH)), _VECTOR)
    tiny = builder.fcmp_ordered("<", x, constant(-708.0))
    return builder.select(tiny, constant(0.0), fused(above_one, scale, scale))


load: Callable[[Any, int, int, float], Lanes] = intrinsic(_load)
store: Callable[[Any, int, int, Lanes], None] = intrinsic(_store)
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
if_less: Callable[[Lanes, Lanes, Lanes, Lanes], Lanes] = intrinsic(_if_less)
spread = _unary(types.float64, _lanes, _spread)
exp = _unary(_lanes, _lanes, _exp)
lane_sum, lane_max, lane_min = _reduction(operator.add), _reduction(max), _reduction(min)
