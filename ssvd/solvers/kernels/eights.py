"""Steps on eight numbers at once that LLVM does not find by itself. Bounds are not checked."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ssvd.solvers.kernels.lanes import LANES, pointer

_INDEX, _BYTE = ir.IntType(32), ir.IntType(8)
_FLOATS, _INDICES = ir.VectorType(ir.FloatType(), 8), ir.VectorType(_INDEX, 8)


def _shuffled(builder: Any, x: Any, y: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(x, y, ir.VectorType(_INDEX, len(order))(order))


def _store_totals(typing: Any, array: Any, index: Any, vectors: Any) -> Any:
    """Put the sums across the lanes of eight vectors into ``array.flat[index : index + 8]``."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def paired(x: Any, y: Any) -> Any:  # within fours, where shuffles are cheapest
            even = [i + j for i in range(0, LANES, 4) for j in (0, 2, LANES, LANES + 2)]
            odd = [i + 1 for i in even]
            return builder.fadd(_shuffled(builder, x, y, even), _shuffled(builder, x, y, odd))

        sums = cgutils.unpack_tuple(builder, args[2])
        while len(sums) > 2:
            sums = [paired(x, y) for x, y in zip(sums[::2], sums[1::2], strict=True)]
        even = [i + j + t for i in range(0, LANES, 8) for j in (0, LANES) for t in range(4)]
        orders = (even, [i + 4 for i in even])
        total = builder.fadd(*(_shuffled(builder, sums[0], sums[1], order) for order in orders))
        if LANES == 16:
            halves = (_shuffled(builder, total, total, [*range(i, i + 8)]) for i in (0, 8))
            total = builder.fadd(*halves)
        builder.store(
            total, pointer(context, builder, sig.args[0], args[0], args[1], _FLOATS), align=4
        )

    return types.void(array, types.intp, vectors), lower


def _list_reaching(typing: Any, keys: Any, first: Any, least: Any, out: Any, count: Any) -> Any:
    """Of eight indices from ``first``, append to ``out[:count]`` those whose key reaches ``least``.

    Returns the new count. Up to eight places after it are overwritten.
    """

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def eight(x: Any, kind: Any) -> Any:
            vector = builder.insert_element(kind(None), x, _INDEX(0))
            return _shuffled(builder, vector, vector, [0] * 8)

        lists = [sorted(range(8), key=lambda i: not mask >> i & 1) for mask in range(256)]
        table = cgutils.make_bytearray(bytes(i for each in lists for i in each))
        table = context.insert_unique_const(builder.module, "places_of_bits", table)
        place = pointer(context, builder, sig.args[0], args[0], args[1], _FLOATS)
        values = builder.load(place, align=4, typ=_FLOATS)
        mask = builder.bitcast(builder.fcmp_ordered(">=", values, eight(args[2], _FLOATS)), _BYTE)
        mask, entry = builder.zext(mask, args[1].type), ir.VectorType(_BYTE, 8)
        place = builder.gep(builder.bitcast(table, entry.as_pointer()), [mask])
        listed = builder.zext(builder.load(place, align=1, typ=entry), _INDICES)
        listed = builder.add(listed, eight(builder.trunc(args[1], _INDEX), _INDICES))
        builder.store(
            listed, pointer(context, builder, sig.args[3], args[3], args[4], _INDICES), align=4
        )
        return builder.add(args[4], builder.ctpop(mask))

    return types.intp(keys, types.intp, types.float32, out, types.intp), lower


def _transpose(typing: Any, source: Any, at: Any, step: Any, out: Any, to: Any, stride: Any) -> Any:
    """Copy the 8 × 8 block at ``source.flat[at]``, transposed, to ``out.flat[to]``."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def line(first: int, i: int) -> Any:
            array, start, apart = args[first : first + 3]
            index = builder.add(start, builder.mul(apart, apart.type(i)))
            return pointer(context, builder, sig.args[first], array, index, _FLOATS)

        lines = [builder.load(line(0, i), align=4, typ=_FLOATS) for i in range(8)]
        for size in (1, 2, 4):  # swap the off-diagonal blocks of this size
            low = [i + 8 - size if i & size else i for i in range(8)]
            orders = (low, [i + size for i in low])
            lines = [
                _shuffled(builder, lines[i & ~size], lines[i | size], orders[bool(i & size)])
                for i in range(8)
            ]
        for i in range(8):
            builder.store(lines[i], line(3, i), align=4)

    return types.void(source, types.intp, types.intp, out, types.intp, types.intp), lower


store_totals: Any = intrinsic(_store_totals)
list_reaching: Any = intrinsic(_list_reaching)
transpose: Any = intrinsic(_transpose)
