"""Eight float32 lanes as a value in kernels.

numba's own vectoriser gives up on short rows and on sums, so the inner loops of the HMM say what they mean. LLVM maps
these vectors to whatever the CPU has. `+ - * /` and indexing by a flat offset are all that is needed besides the
functions here. Nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")


_lanes = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(signature: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make a kernel function of a function that emits LLVM code. `signature` has its parameters and gives its type."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, typed: Any, values: Any) -> Any:
            arguments = [
                context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
                for kind, value in zip(typed.args, values, strict=True)
            ]
            return emit(builder, *arguments) or context.get_dummy_value()

        typers = {
            1: lambda _, a: (signature(a), generate),
            2: lambda _, a, b: (signature(a, b), generate),
            3: lambda _, a, b, c: (signature(a, b, c), generate),
            4: lambda _, a, b, c, d: (signature(a, b, c, d), generate),
            6: lambda _, a, b, c, d, e, f: (signature(a, b, c, d, e, f), generate),
        }
        typer = typers[signature.__code__.co_argcount]
        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typer)

    return define


def _address(builder: Any, data: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset], inbounds=True), _VECTOR.as_pointer())


def _shuffle(builder: Any, left: Any, right: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(_INDEX, LANES), picks))


@_operation(lambda array, offset: _lanes(array, types.int64))
def load(builder: Any, data: Any, offset: Any) -> Any:
    """Eight floats of a contiguous float32 array."""
    return builder.load(_address(builder, data, offset), align=4)


@_operation(lambda array, offset, value: types.none(array, types.int64, _lanes))
def store(builder: Any, data: Any, offset: Any, value: Any) -> None:
    builder.store(value, _address(builder, data, offset), align=4)


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, _INDEX(0))
    return _shuffle(builder, first, first, [0] * LANES)


@_operation(lambda value: _lanes(types.float32))
def splat(builder: Any, value: Any) -> Any:
    """One number in every lane."""
    return _broadcast(builder, value)


@_operation(lambda array, offset: _lanes(array, types.int64))
def splat_at(builder: Any, data: Any, offset: Any) -> Any:
    """One float of an array in every lane."""
    return _broadcast(builder, builder.load(builder.gep(data, [offset], inbounds=True)))


@_operation(lambda array, offset, indexes, at: _lanes(array, types.int64, indexes, types.int64))
def pick(builder: Any, data: Any, offset: Any, indexes: Any, at: Any) -> Any:
    """The floats at `offset` plus each of the eight int32 that begin at `indexes[at]`."""
    row, first, value = builder.gep(data, [offset]), builder.gep(indexes, [at]), ir.Constant(_VECTOR, ir.Undefined)
    for lane in map(_INDEX, range(LANES)):
        index = builder.load(builder.gep(first, [lane]))
        value = builder.insert_element(value, builder.load(builder.gep(row, [index])), lane)
    return value


@_operation(lambda left, right, addend: _lanes(_lanes, _lanes, _lanes))
def multiply_add(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v8f32"), [left, right, addend]
    )


@_operation(lambda left, right: _lanes(_lanes, _lanes))
def larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


@_operation(lambda left, right: _lanes(_lanes, _lanes))
def smaller(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


@_operation(lambda left, right, value: _lanes(_lanes, _lanes, _lanes))
def if_larger(builder: Any, left: Any, right: Any, value: Any) -> Any:
    """`value` where `left` is larger than `right`, and zero elsewhere."""
    return builder.select(builder.fcmp_ordered(">", left, right), value, ir.Constant(_VECTOR, None))


@_operation(lambda left, right: types.int64(_lanes, _lanes))
def larger_bits(builder: Any, left: Any, right: Any) -> Any:
    """Bit k is set if lane k of `left` is the larger."""
    return builder.zext(builder.bitcast(builder.fcmp_ordered(">", left, right), ir.IntType(LANES)), ir.IntType(64))


@_operation(lambda value: types.float32(_lanes))
def lane_sum(builder: Any, value: Any) -> Any:
    for distance in (4, 2, 1):
        value = builder.fadd(value, _shuffle(builder, value, value, [k ^ distance for k in range(LANES)]))
    return builder.extract_element(value, _INDEX(0))


@_operation(lambda a, b, c, d, e, f: types.none(a, types.int64, types.int64, d, types.int64, types.int64))
def transpose_tile(
    builder: Any, source: Any, start: Any, stride: Any, out: Any, out_start: Any, out_stride: Any
) -> None:
    """Copy eight rows of eight floats, turning rows into columns."""

    def row(data: Any, first: Any, step: Any, k: int) -> Any:
        return _address(builder, data, builder.add(first, builder.mul(step, step.type(k))))

    rows = [builder.load(row(source, start, stride, k), align=4) for k in range(LANES)]
    for bit in (1, 2, 4):  # Swap this bit of the row number with the same bit of the column number.
        for k in (k for k in range(LANES) if not k & bit):
            upper = [(lane ^ bit) + LANES if lane & bit else lane for lane in range(LANES)]
            lower = [lane + LANES if lane & bit else lane ^ bit for lane in range(LANES)]
            pair = rows[k], rows[k | bit]
            rows[k], rows[k | bit] = _shuffle(builder, *pair, upper), _shuffle(builder, *pair, lower)
    for k, value in enumerate(rows):
        builder.store(value, row(out, out_start, out_stride, k), align=4)


@_operation(lambda array, offset: types.none(array, types.int64))
def prefetch(builder: Any, data: Any, offset: Any) -> None:
    """Begin to bring an element of any array into the cache. It may lie outside the array."""
    address = builder.bitcast(builder.gep(data, [offset]), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])


@_operation(lambda value: types.int64(types.int64))
def bit_count(builder: Any, value: Any) -> Any:
    return builder.ctpop(value)


@_operation(lambda value: types.int64(types.int64))
def lowest_bit(builder: Any, value: Any) -> Any:
    """The position of the lowest bit that is set. There must be one."""
    return builder.cttz(value, ir.IntType(1)(1))


def _define_operator(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda left, right: _lanes if left == right == _lanes else None)
    lower_builtin(operation, _Lanes, _Lanes)(lambda _, builder, __, values: getattr(builder, instruction)(*values))


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
