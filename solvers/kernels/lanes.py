"""A SIMD value for numba: one number for each of LANES neighbouring pixels.

Matrices with a column per pixel are stored as panels, `A[panel, row, lane]`. `load(A, p, i)`
gives row i of panel p as one value that takes `+ - * /` with another or with a scalar. Code
written this way vectorises by construction and keeps its sums in registers; numba's automatic
vectoriser does neither reliably on loops as short as the rank.

Most operations are numba intrinsics. Such a function is given the types of its arguments, and
returns a signature and a `generate` that emits LLVM's instructions, or None if the types do not
suit it. A kernel calls it without the first argument, `typer`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _has_avx512() -> bool:
    """Tells whether the processor that numba compiles for has registers of 512 bits."""
    features = getattr(config, "CPU_FEATURES", None)
    if features is None:
        features = get_host_cpu_features()
    return "+avx512f" in features


# Pixels in a panel. They fill two registers of float32: enough independent work to hide latency,
# few enough not to spill.
LANES = 32 if _has_avx512() else 16
# The rows that `store_across` fills at once. Eight float32 are one load of 256 bits.
ROWS_ACROSS = 8
# The size of a cache line on x86-64, and so the unit in which memory is fetched.
CACHE_LINE_BYTES = 64
# The bits of a float32 that lie below its exponent (IEEE 754).
_MANTISSA_BITS = 23
# What a float32's stored exponent exceeds the true one by (IEEE 754).
_EXPONENT_BIAS = 127
# LLVM's type for the index of a lane.
_INT32 = ir.IntType(32)
# LLVM's flags that let a product and a sum become one fused instruction.
_FUSED = ("contract",)

# What annotates a SIMD value in a kernel. numba ignores annotations, and infers `_LanesType`.
Lanes: TypeAlias = Any


class _LanesType(types.Type):
    """numba's type for LANES values of one dtype."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Tells numba that such a value is an LLVM vector."""

    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    """Emits vector[order]."""
    indices = ir.Constant(ir.VectorType(_INT32, len(order)), order)
    return builder.shuffle_vector(vector, vector, indices)


def _convert(context: Any, builder: Any, value: Any, source: Any, target: _LanesType) -> Any:
    """Emits a scalar, or lanes of either precision, as lanes of the target's precision."""
    vector = context.get_value_type(target)
    if not isinstance(source, _LanesType):
        scalar = context.cast(builder, value, source, target.dtype)
        first = builder.insert_element(ir.Constant(vector, None), scalar, _INT32(0))
        return _shuffle(builder, first, [0] * LANES)
    if source == target:
        return value
    if target.dtype == types.float64:
        return builder.fpext(value, vector)
    return builder.fptrunc(value, vector)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emits a pointer to array[p, i], where these are the first three arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    p = context.cast(builder, arguments[1], signature.args[1], types.intp)
    i = context.cast(builder, arguments[2], signature.args[2], types.intp)
    rows = builder.extract_value(array.shape, 1)
    row = builder.add(builder.mul(p, rows), i)
    first = builder.gep(array.data, [builder.mul(row, row.type(LANES))])
    vector = context.get_value_type(_LanesType(signature.args[0].dtype))
    return builder.bitcast(first, vector.as_pointer())


def _is_panels(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 3 and array.layout == "C"


@intrinsic
def load(typer: Any, array: Any, p: Any, i: Any) -> Any:
    """Returns array[p, i], which is row i of panel p."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_LanesType(array.dtype)(array, p, i), generate) if _is_panels(array) else None


@intrinsic
def load_run(typer: Any, values: Any, start: Any) -> Any:
    """Returns `values[start : start + LANES]` of a contiguous vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        first = builder.gep(data, [arguments[1]])
        vector = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(first, vector.as_pointer()), align=4)

    return _LanesType(values.dtype)(values, types.intp), generate


@intrinsic
def store(typer: Any, array: Any, p: Any, i: Any, value: Any) -> Any:
    """Sets array[p, i] to a scalar, or to lanes of either precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _convert(context, builder, arguments[3], value, _LanesType(array.dtype))
        builder.store(lanes, _address(context, builder, signature, arguments), align=4)

    return (types.void(array, p, i, value), generate) if _is_panels(array) else None


def _transposed(builder: Any, runs: list[Any]) -> list[Any]:
    """Turns LANES vectors of ROWS_ACROSS values into ROWS_ACROSS vectors of LANES values."""

    def shuffle_pairs(vectors: list[Any], order: range) -> list[Any]:
        indices = ir.Constant(ir.VectorType(_INT32, len(order)), list(order))
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        return [builder.shuffle_vector(a, b, indices) for a, b in pairs]

    # Join neighbours end to end, until each vector is LANES long.
    vectors = runs
    while len(vectors) > ROWS_ACROSS:
        vectors = shuffle_pairs(vectors, range(2 * vectors[0].type.count))

    # Parting the even places from the odd ones sorts the values by one more bit of their row.
    for _ in range(ROWS_ACROSS.bit_length() - 1):
        evens = shuffle_pairs(vectors, range(0, 2 * LANES, 2))
        odds = shuffle_pairs(vectors, range(1, 2 * LANES, 2))
        vectors = evens + odds
    return vectors


@intrinsic
def store_across(
    typer: Any, array: Any, p: Any, i: Any, values: Any, starts: Any, offset: Any
) -> Any:
    """Sets array[p, i + k, lane] = values[starts[lane] + offset + k], for k < ROWS_ACROSS.

    `array` and `values` are float32.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values_data = context.make_array(values)(context, builder, arguments[3]).data
        starts_data = context.make_array(starts)(context, builder, arguments[4]).data
        source = builder.gep(values_data, [arguments[5]])
        run_pointer = ir.VectorType(ir.FloatType(), ROWS_ACROSS).as_pointer()

        runs = []
        for lane in range(LANES):
            start = builder.load(builder.gep(starts_data, [_INT32(lane)]))
            address = builder.bitcast(builder.gep(source, [start]), run_pointer)
            runs.append(builder.load(address, align=4))
        rows = _transposed(builder, runs)

        first_row = _address(context, builder, signature, arguments)
        for k, row in enumerate(rows):
            builder.store(row, builder.gep(first_row, [_INT32(k)]), align=4)

    return types.void(array, p, i, values, starts, types.intp), generate


@intrinsic
def prefetch(typer: Any, array: Any, p: Any, i: Any) -> Any:
    """Asks for a row to be brought into the cache. Harmless beyond the array's end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading = _INT32(0)
        into_second_level = _INT32(2)
        as_data = _INT32(1)
        row_bytes = LANES * array.dtype.bitwidth // 8
        for offset in range(0, row_bytes, CACHE_LINE_BYTES):
            line = builder.gep(first, [_INT32(offset)])
            builder.call(function, [line, for_reading, into_second_level, as_data])

    return (types.void(array, p, i), generate) if _is_panels(array) else None


def _conversion(dtype: Any) -> Any:
    """Makes the intrinsic that converts to lanes of this dtype."""

    @intrinsic
    def convert(typer: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _convert(context, builder, arguments[0], value, signature.return_type)

        return _LanesType(dtype)(value), generate

    return convert


# `single(x)` and `double(x)` make lanes of float32 and of float64, from a scalar or other lanes.
single = _conversion(types.float32)
double = _conversion(types.float64)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _reduce_by_halving(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Emits the lanes combined into one scalar, always in the same order."""
    width = LANES // 2
    while width:
        lower = _shuffle(builder, value, list(range(width)))
        upper = _shuffle(builder, value, list(range(width, 2 * width)))
        value = combine(lower, upper)
        width //= 2
    return builder.extract_element(value, _INT32(0))


@intrinsic
def total(typer: Any, lanes: Any) -> Any:
    """Returns the sum over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _reduce_by_halving(builder, arguments[0], builder.fadd)

    return lanes.dtype(lanes), generate


@intrinsic
def largest(typer: Any, lanes: Any) -> Any:
    """Returns the largest value, and the first lane that has it. No lane may be NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best = _reduce_by_halving(builder, arguments[0], lambda a, b: _larger(builder, a, b))
        everywhere = _convert(context, builder, best, lanes.dtype, lanes)
        is_best = builder.fcmp_ordered("==", arguments[0], everywhere)
        bits = builder.bitcast(is_best, ir.IntType(LANES))
        lane = builder.zext(builder.cttz(bits, cgutils.false_bit), cgutils.intp_t)
        return context.make_tuple(builder, signature.return_type, (best, lane))

    return types.Tuple((lanes.dtype, types.intp))(lanes), generate


@intrinsic
def any_negative(typer: Any, lanes: Any) -> Any:
    """Tells whether any lane is below 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered("<", arguments[0], ir.Constant(arguments[0].type, None))
        bits = builder.bitcast(below, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(lanes), generate


@intrinsic
def sqrt(typer: Any, lanes: Any) -> Any:
    """Returns the square root of each lane."""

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
    """Splits positive float32 into 2ᵉ m. Returns e, and the mantissa m from 1 to 2."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(_INT32, LANES)
        floats = arguments[0].type

        def constant(value: int) -> Any:
            return ir.Constant(integers, [value] * LANES)

        bits = builder.bitcast(arguments[0], integers)
        stored_exponent = builder.ashr(bits, constant(_MANTISSA_BITS))
        exponent = builder.sub(stored_exponent, constant(_EXPONENT_BIAS))
        mantissa_bits = builder.and_(bits, constant(2**_MANTISSA_BITS - 1))
        mantissa = builder.or_(mantissa_bits, constant(_EXPONENT_BIAS << _MANTISSA_BITS))
        parts = builder.sitofp(exponent, floats), builder.bitcast(mantissa, floats)
        return context.make_tuple(builder, signature.return_type, parts)

    return (types.UniTuple(lanes, 2)(lanes), generate) if lanes.dtype == types.float32 else None


@intrinsic
def if_greater(typer: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Returns `then if a > b else otherwise`, lane by lane. A NaN is not greater."""
    lanes = a if isinstance(a, _LanesType) else b

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y, yes, no = (
            _convert(context, builder, value, kind, lanes)
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered(">", x, y), yes, no)

    return lanes(a, b, then, otherwise), generate


def _define_binary(operations: tuple[Any, ...], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Lets these functions take lanes with lanes or with a scalar. `emit` does their work."""

    def infer(context: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            kinds = {kind for kind in (a, b) if not isinstance(kind, types.Number)}
            if len(kinds) != 1:  # two scalars, or lanes of two precisions
                return None
            kind = kinds.pop()
            return kind if isinstance(kind, _LanesType) else None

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
    """Returns the larger in each lane, and `b` where `a` is NaN."""
    raise TypeError("only compiled code can call this")


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """Returns the smaller in each lane, and `b` where `a` is NaN."""
    raise TypeError("only compiled code can call this")


_define_binary(
    (operator.add, operator.iadd), lambda builder, a, b: builder.fadd(a, b, flags=_FUSED)
)
_define_binary(
    (operator.sub, operator.isub), lambda builder, a, b: builder.fsub(a, b, flags=_FUSED)
)
_define_binary((operator.mul,), lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define_binary((operator.truediv,), lambda builder, a, b: builder.fdiv(a, b))
_define_binary((maximum,), _larger)
_define_binary((minimum,), _smaller)
