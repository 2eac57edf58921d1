"""The second screen of Algorithm 2: tridiagonalise Gram matrices side by side, one per lane.

An image's first singular value dwarfs the rest and would drown them in float32. So B is first
split as y vᵀ + C, with v close to the top singular vector and y = Bv. The matrix [y, C] has
B's singular values, and rounding in all but the first row of its Gram matrix is relative to
the small ‖C‖². Adding the rounding margin to the diagonal makes every eigenvalue an upper
bound. The reduction stops as soon as no lane can still win.
"""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.solvers.kernels.candidates import Floats, Indices, Singles
from ssvd.solvers.kernels.compiled import kernel
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vector,
    Vectors,
    add_multiple,
    dot,
    if_less,
    load,
    normalise,
    splat,
    sqrt,
    store,
    vectors,
)
from ssvd.solvers.kernels.ritz import poured, ritz_roots


@kernel
def _gather(
    flat: Singles, outer: Indices, outer_step: int, inner: Indices, inner_step: int,
    batch: NDArray[np.intp], b: Vectors,
) -> None:  # fmt: skip
    """Copy a batch's submatrices into lines 1, 2, … of ``b``; spare lanes repeat the last."""
    length = inner.shape[1]
    offsets = np.empty((LANES, length), np.uint32)
    for lane in range(LANES):
        for i in range(length):
            offsets[lane, i] = inner[batch[min(lane, batch.size - 1)], i] * inner_step
    for j in range(outer.shape[1]):
        for lane in range(LANES):
            start = np.uint64(outer[batch[min(lane, batch.size - 1)], j] * outer_step)
            at = np.uint64((j + 1) * length)
            for i in range(length):
                b[at + np.uint64(i), lane] = flat[start + offsets[lane, i]]


@kernel
def _split(b: Vectors, size: int, length: int, v: Vectors) -> None:
    """Turn lines 1 … size - 1 of ``b`` from B into C, and put y into line 0."""
    zero, origin = splat(0.0), intp(0)
    for i in range(length):
        store(b, i, splat(1.0))
    for j in range(1, size):
        store(v, j, dot(b, origin, b, j * length, length))
    normalise(v, origin + 1, size - 1, splat(1e-15))
    for i in range(length):
        store(b, i, zero)
    for j in range(1, size):
        add_multiple(b, origin, load(v, j), b, j * length, length)
    for j in range(1, size):
        add_multiple(b, j * length, zero - load(v, j), b, origin, length)


@kernel
def _gram(b: Vectors, stride: int, length: int, g: Vectors) -> None:
    """Fill the upper triangle of ``g`` with the inner products of ``b``'s lines, 4 × 4 a time."""
    for p in range(0, stride, 4):
        for q in range(p, stride, 4):
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = splat(0.0)
            s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = splat(0.0)
            for i in range(length):
                x, y = p * length + i, q * length + i
                y0, y1 = load(b, y), load(b, y + length)
                y2, y3 = load(b, y + 2 * length), load(b, y + 3 * length)
                t = load(b, x)
                s00, s01, s02, s03 = s00 + t * y0, s01 + t * y1, s02 + t * y2, s03 + t * y3
                t = load(b, x + length)
                s10, s11, s12, s13 = s10 + t * y0, s11 + t * y1, s12 + t * y2, s13 + t * y3
                t = load(b, x + 2 * length)
                s20, s21, s22, s23 = s20 + t * y0, s21 + t * y1, s22 + t * y2, s23 + t * y3
                t = load(b, x + 3 * length)
                s30, s31, s32, s33 = s30 + t * y0, s31 + t * y1, s32 + t * y2, s33 + t * y3
            _store4(g, p * stride + q, s00, s01, s02, s03)
            _store4(g, (p + 1) * stride + q, s10, s11, s12, s13)
            _store4(g, (p + 2) * stride + q, s20, s21, s22, s23)
            _store4(g, (p + 3) * stride + q, s30, s31, s32, s33)


@kernel
def _store4(g: Vectors, at: int, s0: Vector, s1: Vector, s2: Vector, s3: Vector) -> None:
    store(g, at, s0)
    store(g, at + 1, s1)
    store(g, at + 2, s2)
    store(g, at + 3, s3)


@kernel
def _add_margin(g: Vectors, stride: int, size: int, margin: float) -> Vector:
    """Raise the diagonal by more than rounding can lower it, and return the new trace."""
    first, rest = load(g, 0), splat(0.0)
    for j in range(1, size):
        rest += load(g, j * stride + j)
    lift = splat(margin) * rest + splat(1e-12)
    store(g, 0, first * splat(1.0 + margin))
    for j in range(size):
        store(g, j * stride + j, load(g, j * stride + j) + lift)
    return (first + rest + lift) * splat(1.0 + 4 * margin)


@kernel
def _reflect(
    g: Vectors, stride: int, size: int, step: int, work: Vectors,
    diagonal: Vectors, squared: Vectors,
) -> Vector:  # fmt: skip
    """Take one Householder step; return the squared Frobenius norm of what is left.

    The last step's update, -u wᵀ - w uᵀ, is applied in the same pass over ``g`` that forms
    this step's product. ``work`` holds u, w and the next u and w, ``stride`` apart.
    """
    zero, two = splat(0.0), splat(2.0)
    u, v = (0, 2 * stride) if step % 2 == 0 else (2 * stride, 0)
    w, p = u + stride, v + stride
    first, count = step + 1, size - step - 1

    ui, wi = load(work, u + step), load(work, w + step)
    for j in range(step, size):
        x = load(g, step * stride + j) - ui * load(work, w + j) - wi * load(work, u + j)
        store(work, v + j, x)
        store(work, p + j, zero)
    store(diagonal, step, load(work, v + step))
    if count == 0:
        return zero
    norm2 = dot(work, v + first, work, v + first, count)
    store(squared, first, norm2)
    head = load(work, v + first)
    store(work, v + first, head + if_less(head, zero, zero - sqrt(norm2), sqrt(norm2)))
    normalise(work, v + first, count, splat(1e-15))

    left = norm2
    for i in range(first, size):
        ui, wi, vi = load(work, u + i), load(work, w + i), load(work, v + i)
        x = load(g, i * stride + i) - two * ui * wi
        store(g, i * stride + i, x)
        product, mass = x * vi, splat(0.5) * x * x
        for j in range(i + 1, size):
            x = load(g, i * stride + j) - ui * load(work, w + j) - wi * load(work, u + j)
            store(g, i * stride + j, x)
            product += x * load(work, v + j)
            mass += x * x
            store(work, p + j, load(work, p + j) + x * vi)
        store(work, p + i, two * (load(work, p + i) + product))
        left += mass
    overlap = dot(work, v + first, work, p + first, count)
    add_multiple(work, p + first, zero - overlap, work, v + first, count)
    return two * left


@kernel
def gram_bounds(
    a: Singles, rows: Indices, cols: Indices, energy: Floats, todo: NDArray[np.intp],
    k: int, margin: float, upper: Floats, floor: float,
) -> float:  # fmt: skip
    """Tighten ``upper`` for ``todo``, which is sorted by falling bound, pouring with ‖G‖²_F.

    ``floor`` estimates the best value from below; it is raised on the way and returned. It
    only decides how much work a candidate gets, so the bounds are valid whatever it is.
    """
    outer, outer_step, inner, inner_step = rows, a.shape[1], cols, intp(1)
    if rows.shape[1] > cols.shape[1]:
        outer, outer_step, inner, inner_step = inner, inner_step, outer, outer_step
    size, length = outer.shape[1] + 1, inner.shape[1]
    stride = (size + 3) // 4 * 4
    b, g, work = vectors(stride * length), vectors(stride * stride), vectors(4 * stride)
    diagonal, squared, roots, slack = vectors(size), vectors(size), vectors(5 * k), vectors(1)
    for first in range(0, todo.size, LANES):
        batch = todo[first : first + LANES]
        if upper[batch[0]] < floor:
            break
        _gather(a.reshape(a.size), outer, outer_step, inner, inner_step, batch, b)
        _split(b, size, length, work)
        _gram(b, stride, length, g)
        limit = sqrt(_add_margin(g, stride, size, margin))
        work[:] = 0.0
        check = min(5, size)
        for step in range(size):
            store(slack, 0, _reflect(g, stride, size, step, work, diagonal, squared))
            if step + 1 < check:
                continue
            ritz_roots(diagonal, squared, check, limit, k, roots)
            undecided = False
            for lane in range(batch.size):
                c = batch[lane]
                rounding = margin * np.sqrt(k * energy[c])
                reached = poured(roots, lane, k, 0.0, intp(2))
                bound = poured(roots, lane, k, slack[0, lane] * (1.0 + margin), intp(2))
                upper[c] = min(upper[c], bound + rounding)
                floor = max(floor, reached - 4 * rounding)
                undecided |= upper[c] >= floor and bound - reached > rounding
            if not undecided:
                break
            check = min(check + 2 + check // 2, size)
    return floor
