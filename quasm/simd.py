"""Vectors of 64 bytes for kernels, where the compiler would not find them itself.

LLVM splits a vector among the registers that a machine has, so the code runs anywhere. A vector
takes +, -, * and / or &, | and ^ with another, or with a number on its right. Places count the
elements of a contiguous array, whatever its shape, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.extending import overload, register_model

from quasm.arrays import Array
from quasm.jit import instruction

BYTES = 64
_FAST = ("contract", "nsz", "arcp")


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.lanes = dtype, 8 * BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    place = context.cast(builder, args[1], signature.args[1], types.intp)
    vector = context.get_value_type(Vector(array.dtype))
    return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), None)
    value = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(empty, value, cgutils.int32_t(0))
    zeros = ir.Constant(ir.VectorType(cgutils.int32_t, vector.lanes), None)
    return builder.shuffle_vector(first, empty, zeros)


@instruction
def load(_: Any, array: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=1)

    return (Vector(array.dtype)(array, place), generate) if array.is_c_contig else None


@instruction
def store(_: Any, array: Any, place: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=1)
        return context.get_dummy_value()

    fits = array.is_c_contig and vector == Vector(array.dtype)
    return (types.void(array, place, vector), generate) if fits else None


@instruction
def filled(_: Any, array: Any, number: Any) -> Any:
    """The number in every lane, with the array's type."""
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(context, builder, args[1], signature.args[1], vector)

    return vector(array, number), generate


def _binary(apply: Callable[[Any, Any, Any, bool], Any]) -> Any:
    """`apply` takes the builder, both values, and whether they are floats."""

    @instruction
    def run(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            other = _spread(context, builder, args[1], signature.args[1], left)
            return apply(builder, args[0], other, isinstance(left.dtype, types.Float))

        fits = right == left or isinstance(right, types.Number)
        return (left(left, right), generate) if fits else None

    return run


def _offer(name: str, of_floats: str, of_integers: str) -> None:
    run = _binary(
        lambda builder, a, b, floats: (
            getattr(builder, of_floats)(a, b, flags=_FAST)
            if floats
            else getattr(builder, of_integers)(a, b)
        )
    )
    for function in (getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__")):
        overload(function, jit_options={"forceinline": True})(
            lambda a, b: (lambda a, b: run(a, b)) if isinstance(a, Vector) else None
        )


def _choosing(relation: str) -> Any:
    def apply(builder: Any, a: Any, b: Any, floats: bool) -> Any:
        compare = builder.fcmp_ordered if floats else builder.icmp_signed
        return builder.select(compare(relation, a, b), a, b)

    return _binary(apply)


_offer("add", "fadd", "add")
_offer("sub", "fsub", "sub")
_offer("mul", "fmul", "mul")
_offer("truediv", "fdiv", "")
_offer("and", "", "and_")
_offer("or", "", "or_")
_offer("xor", "", "xor")
lesser, greater = _choosing("<"), _choosing(">")


def _copy_sign(builder: Any, a: Any, b: Any, _: bool) -> Any:
    zero = ir.Constant(b.type, None)
    size = builder.select(builder.fcmp_ordered("<", a, zero), builder.fneg(a), a)
    return builder.select(builder.fcmp_ordered("<", b, zero), builder.fneg(size), size)


with_sign_of = _binary(_copy_sign)  # of floats; zero counts as positive


def _lane_bits(vector: Vector) -> tuple[Any, Any]:
    """A bit for each lane: as an integer, and as a vector."""
    return ir.IntType(vector.lanes), ir.VectorType(ir.IntType(1), vector.lanes)


@instruction
def where(_: Any, lanes: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes whose bit is set in the integer `lanes`, and `other` in the rest."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole, split = _lane_bits(chosen)
        bits = builder.trunc(context.cast(builder, args[0], lanes, types.uint64), whole)
        rest = _spread(context, builder, args[2], other, chosen)
        return builder.select(builder.bitcast(bits, split), args[1], rest)

    return chosen(lanes, chosen, other), generate


@instruction
def lanes_below(_: Any, left: Any, right: Any) -> Any:
    """An integer with a bit for each lane in which the left float is less than the right."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        less = builder.fcmp_ordered("<", args[0], _spread(context, builder, args[1], right, left))
        return builder.zext(builder.bitcast(less, _lane_bits(left)[0]), ir.IntType(64))

    return types.int64(left, right), generate


@instruction
def ones_by_lane(_: Any, words: Any) -> Any:
    """The number of set bits in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name, shape = f"llvm.ctpop.v{words.lanes}i{words.dtype.bitwidth}", args[0].type
        call = cgutils.get_or_insert_function(builder.module, ir.FunctionType(shape, [shape]), name)
        return builder.call(call, args)

    return words(words), generate


@instruction
def as_floats(_: Any, words: Any) -> Any:
    """Of 64-bit lanes below 2^52. Few machines convert those, so they are put into a mantissa."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = context.get_value_type(signature.return_type)
        base = ir.Constant(shape, [2.0**52] * words.lanes)
        joined = builder.or_(args[0], builder.bitcast(base, args[0].type))
        return builder.fsub(builder.bitcast(joined, shape), base)

    return Vector(types.float64)(words), generate


def swapping(distance: int) -> Any:
    """The instruction that exchanges lanes whose numbers differ by this power of two."""

    @instruction
    def swap(_: Any, vector: Any) -> Any:
        order = [lane ^ distance for lane in range(vector.lanes)]
        lanes = ir.Constant(ir.VectorType(cgutils.int32_t, vector.lanes), order)
        return vector(vector), lambda _, b, __, args: b.shuffle_vector(args[0], args[0], lanes)

    return swap


def aligned_zeros(size: int) -> Array:
    """Floats that start a cache line, so that no vector straddles two."""
    room = np.zeros(size + BYTES // 8)
    return room[-room.ctypes.data % BYTES // 8 :][:size]
