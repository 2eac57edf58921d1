"""A float32 SIMD vector type for numba kernels.

A kernel written with these values reads like the scalar algorithm and runs it on ``LANES``
matrices at once. LLVM maps the vectors to whatever the processor has. Vectors are kept in
float32 arrays of shape (count, LANES); ``load`` and ``store`` do not check bounds.
"""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import subkernel

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 16 if "+avx512f" in _FEATURES else 8

Vector = Any
Vectors = NDArray[np.float32]

_INDEX = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _define(operators: tuple[Any, ...], instruction: str) -> None:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=("contract",))

    for op in operators:
        cases = [signature(_vector, _vector, _vector)]
        infer_global(op)(type("VectorOperator", (ConcreteTemplate,), {"cases": cases}))
        lower_builtin(op, _vector, _vector)(lower)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


def _address(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    data = context.make_array(sig.args[0])(context, builder, args[0]).data
    offset = builder.mul(args[1], args[1].type(LANES))
    return builder.bitcast(builder.gep(data, [offset]), _FLOATS.as_pointer())


def _load(typing: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, sig, args), align=4, typ=_FLOATS)

    return _vector(array, types.intp), lower


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, sig, args), align=4)

    return types.void(array, types.intp, _vector), lower


def _splat(typing: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        first = builder.insert_element(_FLOATS(None), args[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _vector(types.float32), lower


def _sqrt(typing: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        name = f"llvm.sqrt.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return _vector(_vector), lower


def _across_lanes(typing: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        total, shift = args[0], LANES // 2
        while shift:
            order = ir.VectorType(_INDEX, LANES)([lane ^ shift for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, order))
            shift //= 2
        return builder.extract_element(total, _INDEX(0))

    return types.float32(_vector), lower


def _if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return _vector(_vector, _vector, _vector, _vector), lower


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
splat: Any = intrinsic(_splat)
sqrt: Any = intrinsic(_sqrt)
across_lanes: Any = intrinsic(_across_lanes)
if_less: Any = intrinsic(_if_less)


@subkernel
def room(count: int) -> Vectors:
    """Return room for ``count`` vectors, aligned to a cache line."""
    numbers = np.empty(count * LANES + 16, np.float32)
    skip = (-np.int64(numbers.ctypes.data) % 64) // 4
    return numbers[skip : skip + count * LANES].reshape((count, LANES))


@subkernel
def vectors(count: int) -> Vectors:
    """Return ``count`` zero vectors."""
    zeros = room(count)
    for i in range(count):
        store(zeros, i, splat(0.0))
    return zeros


@subkernel
def dot(x: Vectors, i: int, y: Vectors, j: int, count: int) -> Vector:
    """Return the inner product of ``x[i:i + count]`` and ``y[j:j + count]`` in every lane."""
    s0 = s1 = s2 = s3 = splat(0.0)
    even = count - count % 4
    for t in range(0, even, 4):
        s0 += load(x, i + t) * load(y, j + t)
        s1 += load(x, i + t + 1) * load(y, j + t + 1)
        s2 += load(x, i + t + 2) * load(y, j + t + 2)
        s3 += load(x, i + t + 3) * load(y, j + t + 3)
    for t in range(even, count):
        s0 += load(x, i + t) * load(y, j + t)
    return (s0 + s1) + (s2 + s3)


@subkernel
def add_multiple(x: Vectors, i: int, factor: Vector, y: Vectors, j: int, count: int) -> None:
    """Add ``factor`` times ``y[j:j + count]`` to ``x[i:i + count]``."""
    for t in range(count):
        store(x, i + t, load(x, i + t) + factor * load(y, j + t))


@subkernel
def normalise(x: Vectors, i: int, count: int, least: Vector) -> Vector:
    """Scale ``x[i:i + count]`` to length one, or to zero if shorter than ``least``.

    Returns the length, or zero where the vector was dropped.
    """
    zero = splat(0.0)
    length = sqrt(dot(x, i, x, i, count))
    factor = if_less(least, length, splat(1.0) / length, zero)
    for t in range(count):
        store(x, i + t, load(x, i + t) * factor)
    return if_less(least, length, length, zero)
