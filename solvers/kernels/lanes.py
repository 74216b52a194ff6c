"""A SIMD value for numba: one number for each of LANES neighbouring pixels.

Matrices with a column per pixel are stored as panels, `A[panel, row, lane]`. `load(A, p, i)`
gives row i of panel p as one value that takes `+ - * /` with another or with a scalar. Code
written this way vectorises by construction and keeps its sums in registers; numba's automatic
vectoriser does neither reliably on loops as short as the rank.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_features = getattr(config, "CPU_FEATURES", None)
# Two registers of float32: enough independent work to hide latency, few enough not to spill.
LANES = 32 if "+avx512f" in (get_host_cpu_features() if _features is None else _features) else 16

Lanes: TypeAlias = Any
_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(_INT32, len(order)), order)
    return builder.shuffle_vector(vector, vector, indices)


def _convert(context: Any, builder: Any, value: Any, source: Any, target: _LanesType) -> Any:
    """A scalar, or lanes of either precision, as lanes of the target's precision."""
    vector = context.get_value_type(target)
    if not isinstance(source, _LanesType):
        scalar = context.cast(builder, value, source, target.dtype)
        first = builder.insert_element(ir.Constant(vector, None), scalar, _INT32(0))
        return _shuffle(builder, first, [0] * LANES)
    if source == target:
        return value
    return (builder.fpext if target.dtype == types.float64 else builder.fptrunc)(value, vector)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    p, i = (context.cast(builder, arguments[k], signature.args[k], types.intp) for k in (1, 2))
    row = builder.add(builder.mul(p, builder.extract_value(array.shape, 1)), i)
    first = builder.gep(array.data, [builder.mul(row, row.type(LANES))])
    vector = context.get_value_type(_LanesType(signature.args[0].dtype))
    return builder.bitcast(first, vector.as_pointer())


def _is_panels(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 3 and array.layout == "C"


@intrinsic
def load(typer: Any, array: Any, p: Any, i: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_LanesType(array.dtype)(array, p, i), generate) if _is_panels(array) else None


@intrinsic
def load_run(typer: Any, values: Any, start: Any) -> Any:
    """`values[start : start + LANES]` of a contiguous vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.gep(
            context.make_array(values)(context, builder, arguments[0]).data, [arguments[1]]
        )
        vector = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(first, vector.as_pointer()), align=4)

    return _LanesType(values.dtype)(values, types.intp), generate


@intrinsic
def store(typer: Any, array: Any, p: Any, i: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _convert(context, builder, arguments[3], value, _LanesType(array.dtype))
        builder.store(lanes, _address(context, builder, signature, arguments), align=4)

    return (types.void(array, p, i, value), generate) if _is_panels(array) else None


@intrinsic
def store_across(
    typer: Any, array: Any, p: Any, i: Any, values: Any, starts: Any, offset: Any
) -> Any:
    """Rows i to i + 7 of a panel, from a run of eight `values` at each lane's start + offset."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, places = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data
            for k in (3, 4)
        )
        run = ir.VectorType(ir.FloatType(), 8)
        source = builder.gep(source, [arguments[5]])
        firsts = (builder.load(builder.gep(places, [_INT32(j)])) for j in range(LANES))
        parts = [
            builder.load(builder.bitcast(builder.gep(source, [first]), run.as_pointer()), align=4)
            for first in firsts
        ]

        def of_pairs(order: range) -> list[Any]:
            indices = ir.Constant(ir.VectorType(_INT32, len(order)), list(order))
            pairs = zip(parts[::2], parts[1::2], strict=True)
            return [builder.shuffle_vector(a, b, indices) for a, b in pairs]

        while len(parts) > 8:
            parts = of_pairs(range(2 * parts[0].type.count))
        for _ in range(3):
            parts = of_pairs(range(0, 2 * LANES, 2)) + of_pairs(range(1, 2 * LANES, 2))
        first_row = _address(context, builder, signature, arguments)
        for k, row in enumerate(parts):
            builder.store(row, builder.gep(first_row, [_INT32(k)]), align=4)

    return types.void(array, p, i, values, starts, types.intp), generate


@intrinsic
def prefetch(typer: Any, array: Any, p: Any, i: Any) -> Any:
    """Asks for a row to be brought into the cache. Harmless beyond the array's end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, LANES * array.dtype.bitwidth // 8, 64):
            reading = _INT32(0)
            second_level = _INT32(2)
            data = _INT32(1)
            builder.call(
                function, [builder.gep(first, [_INT32(offset)]), reading, second_level, data]
            )

    return (types.void(array, p, i), generate) if _is_panels(array) else None


def _conversion(dtype: Any) -> Any:
    @intrinsic
    def convert(typer: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _convert(context, builder, arguments[0], value, signature.return_type)

        return _LanesType(dtype)(value), generate

    return convert


single = _conversion(types.float32)
double = _conversion(types.float64)


def _by_halving(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    width = LANES
    while width := width // 2:
        halves = (list(range(start, start + width)) for start in (0, width))
        value = combine(*(_shuffle(builder, value, half) for half in halves))
    return builder.extract_element(value, _INT32(0))


@intrinsic
def total(typer: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _by_halving(builder, arguments[0], builder.fadd)

    return lanes.dtype(lanes), generate


@intrinsic
def largest(typer: Any, lanes: Any) -> Any:
    """The largest value, and the first lane that has it. None may be NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best = _by_halving(
            builder,
            arguments[0],
            lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
        )
        everywhere = _convert(context, builder, best, lanes.dtype, lanes)
        bits = builder.bitcast(
            builder.fcmp_ordered("==", arguments[0], everywhere), ir.IntType(LANES)
        )
        lane = builder.zext(builder.cttz(bits, cgutils.false_bit), cgutils.intp_t)
        return context.make_tuple(builder, signature.return_type, (best, lane))

    return types.Tuple((lanes.dtype, types.intp))(lanes), generate


@intrinsic
def any_negative(typer: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered("<", arguments[0], ir.Constant(arguments[0].type, None))
        bits = builder.bitcast(below, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(lanes), generate


@intrinsic
def sqrt(typer: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0].type
        name = f"llvm.sqrt.v{LANES}f{lanes.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector]), name
        )
        return builder.call(function, arguments)

    return lanes(lanes), generate


@intrinsic
def split_float(typer: Any, lanes: Any) -> Any:
    """Of positive float32: the exponent, and the mantissa from 1 to 2."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(_INT32, LANES)
        floats = arguments[0].type

        def constant(value: int) -> Any:
            return ir.Constant(integers, [value] * LANES)

        bits = builder.bitcast(arguments[0], integers)
        exponent = builder.sub(builder.ashr(bits, constant(23)), constant(127))
        mantissa = builder.or_(builder.and_(bits, constant(2**23 - 1)), constant(127 << 23))
        parts = builder.sitofp(exponent, floats), builder.bitcast(mantissa, floats)
        return context.make_tuple(builder, signature.return_type, parts)

    return (types.UniTuple(lanes, 2)(lanes), generate) if lanes.dtype == types.float32 else None


@intrinsic
def if_greater(typer: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a > b else otherwise`, lane by lane. A NaN is not greater."""
    lanes = a if isinstance(a, _LanesType) else b

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y, yes, no = (
            _convert(context, builder, value, kind, lanes)
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered(">", x, y), yes, no)

    return lanes(a, b, then, otherwise), generate


def _define(operations: tuple[Any, ...], emit: Callable[[Any, Any, Any], Any]) -> None:
    def infer(context: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            kinds = {kind for kind in (a, b) if not isinstance(kind, types.Number)}
            return kinds.pop() if [type(kind) for kind in kinds] == [_LanesType] else None

        return result

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = (
            _convert(context, builder, value, kind, signature.return_type)
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return emit(builder, a, b)

    for operation in operations:
        type_callable(operation)(infer)
        lower_builtin(operation, _LanesType, _LanesType)(lower)
        lower_builtin(operation, _LanesType, types.Number)(lower)
        lower_builtin(operation, types.Number, _LanesType)(lower)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger in each lane, and `b` where `a` is NaN."""
    raise TypeError("only compiled code can call this")


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller in each lane, and `b` where `a` is NaN."""
    raise TypeError("only compiled code can call this")


_FUSED = ("contract",)
_define((operator.add, operator.iadd), lambda ir_, a, b: ir_.fadd(a, b, flags=_FUSED))
_define((operator.sub, operator.isub), lambda ir_, a, b: ir_.fsub(a, b, flags=_FUSED))
_define((operator.mul,), lambda ir_, a, b: ir_.fmul(a, b, flags=_FUSED))
_define((operator.truediv,), lambda ir_, a, b: ir_.fdiv(a, b))
_define((maximum,), lambda ir_, a, b: ir_.select(ir_.fcmp_ordered(">", a, b), a, b))
_define((minimum,), lambda ir_, a, b: ir_.select(ir_.fcmp_ordered("<", a, b), a, b))
