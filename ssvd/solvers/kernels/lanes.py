"""A float32 SIMD vector type for numba kernels.

Each value holds ``LANES`` numbers, and LLVM maps it to whatever the processor has. Vectors are
kept in C-ordered float32 arrays whose last side is a multiple of ``LANES``. ``load`` and ``store``
count vectors from the start of the array, and do not check bounds.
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

from ssvd.solvers.kernels.compiled import allocator, subkernel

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


def pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    """Emit the address of ``array.flat[index]``, as that of a value of the type ``to``."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _address(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    index = builder.mul(args[1], args[1].type(LANES))
    return pointer(context, builder, sig.args[0], args[0], index, _FLOATS)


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


@allocator
def zeros(lines: int, width: int) -> Vectors:
    """Return zeros, aligned to a cache line, with the width rounded up to whole vectors."""
    width = -(-width // LANES) * LANES
    numbers = np.zeros(lines * width + 16, np.float32)
    skip = (-np.int64(numbers.ctypes.data) % 64) // 4
    return numbers[skip : skip + lines * width].reshape((lines, width))


@allocator
def vectors(count: int) -> Vectors:
    """Return ``count`` zero vectors."""
    return zeros(count, types.intp(LANES))


@subkernel
def dot(x: Vectors, i: int, y: Vectors, j: int, count: int) -> float:
    """Return the inner product of ``count`` vectors of ``x`` from ``i``, and ``y`` from ``j``."""
    total = splat(0.0)
    for t in range(count):
        total += load(x, i + t) * load(y, j + t)
    return float(np.float64(across_lanes(total)))


@subkernel
def add_multiple(x: Vectors, i: int, factor: float, y: Vectors, j: int, count: int) -> None:
    """Add ``factor`` times ``count`` vectors of ``y`` from ``j`` to those of ``x`` from ``i``."""
    for t in range(count):
        store(x, i + t, load(x, i + t) + splat(factor) * load(y, j + t))


@subkernel
def set_multiple(x: Vectors, i: int, factor: float, y: Vectors, j: int, count: int) -> None:
    """Like `add_multiple`, but replace what ``x`` holds."""
    for t in range(count):
        store(x, i + t, splat(factor) * load(y, j + t))


@subkernel
def clear(x: Vectors) -> None:
    """Set all of ``x`` to zero."""
    for t in range(x.size // LANES):
        store(x, t, splat(0.0))
