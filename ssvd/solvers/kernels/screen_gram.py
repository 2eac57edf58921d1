"""The second screen of Algorithm 2: tridiagonalise Gram matrices side by side, one per lane.

Adding the rounding margin to the diagonal makes every eigenvalue an upper bound. The reduction
stops as soon as no lane can still win.
"""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.solvers.kernels.candidates import Floats, Indices, Singles
from ssvd.solvers.kernels.compiled import kernel, subkernel
from ssvd.solvers.kernels.grams import costs, separate_grams, shared_grams, side_of
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vector,
    Vectors,
    add_multiple,
    dot,
    if_less,
    load,
    normalise,
    room,
    splat,
    sqrt,
    store,
    vectors,
)
from ssvd.solvers.kernels.ritz import poured, ritz_roots


@subkernel
def _add_margin(g: Vectors, stride: int, size: int, first: Vector, rest: Vector) -> Vector:
    """Raise the first entry of the diagonal, and all of it, and return at least the new trace."""
    store(g, 0, load(g, 0) + first)
    trace = splat(0.0)
    for j in range(size):
        store(g, j * stride + j, load(g, j * stride + j) + rest + splat(1e-12))
        trace += load(g, j * stride + j)
    return trace


@subkernel
def _reflect(
    g: Vectors, stride: int, size: int, step: int, work: Vectors,
    diagonal: Vectors, squared: Vectors, measure: bool,
) -> Vector:  # fmt: skip
    """Take one Householder step; if asked to ``measure``, return the squared norm of what is left.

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

    left, half = norm2, splat(0.5)
    for i in range(first, size, 2):  # two rows share the loads of u, w, v and p
        row = i * stride
        u0, w0, v0 = load(work, u + i), load(work, w + i), load(work, v + i)
        x = load(g, row + i) - two * u0 * w0
        store(g, row + i, x)
        product0, mass0 = x * v0, half * x * x
        if i + 1 < size:
            u1, w1, v1 = load(work, u + i + 1), load(work, w + i + 1), load(work, v + i + 1)
            x = load(g, row + i + 1) - u0 * w1 - w0 * u1
            y = load(g, row + stride + i + 1) - two * u1 * w1
            store(g, row + i + 1, x)
            store(g, row + stride + i + 1, y)
            product0, product1, mass1 = product0 + x * v1, x * v0 + y * v1, x * x + half * y * y
            for j in range(i + 2, size):
                uj, wj, vj = load(work, u + j), load(work, w + j), load(work, v + j)
                x = load(g, row + j) - u0 * wj - w0 * uj
                y = load(g, row + stride + j) - u1 * wj - w1 * uj
                store(g, row + j, x)
                store(g, row + stride + j, y)
                store(work, p + j, load(work, p + j) + x * v0 + y * v1)
                product0, product1 = product0 + x * vj, product1 + y * vj
                if measure:
                    mass0, mass1 = mass0 + x * x, mass1 + y * y
            store(work, p + i + 1, two * (load(work, p + i + 1) + product1))
            left += mass1
        store(work, p + i, two * (load(work, p + i) + product0))
        left += mass0
    overlap = dot(work, v + first, work, p + first, count)
    add_multiple(work, p + first, zero - overlap, work, v + first, count)
    return two * left


@kernel
def gram_bounds(
    a: Singles, rows: Indices, cols: Indices, energy: Floats, batches: NDArray[np.intp],
    k: int, margin: float, upper: Floats, floor: float,
) -> float:  # fmt: skip
    """Tighten ``upper`` for ``batches`` of LANES candidates each, pouring with ‖G‖²_F.

    ``floor`` estimates the best value from below; it is raised on the way and returned. It
    only decides how much work a candidate gets, so the bounds are valid whatever it is.
    """
    (m, n), flat, s1, s2 = a.shape, a.reshape(a.size), rows.shape[1], cols.shape[1]
    either = 4 * max(s1, s2) <= 5 * min(s1, s2)
    most = (max(s1, s2) if either else min(s1, s2)) + 4
    b, g, work = room(most * max(s1, s2)), room(most * most), vectors(4 * most)
    diagonal, squared, roots, slack = vectors(most), vectors(most), vectors(5 * k), vectors(1)
    for number in range(len(batches)):
        batch, undecided = batches[number], False
        for c in batch:
            undecided |= upper[c] >= floor
        if not undecided:
            continue
        outer, inner = side_of(rows, batch, m, n), side_of(cols, batch, n, intp(1))
        if min(costs(inner, outer)) < min(costs(outer, inner)) if either else s1 > s2:
            outer, inner = inner, outer
        size = outer.chosen.shape[1] + 1
        stride, (separate, shared) = (size + 3) // 4 * 4, costs(outer, inner)
        if shared < separate:
            first, rest = shared_grams(flat, outer, inner, stride, b, g, work)
        else:
            first, rest = separate_grams(flat, outer, inner, stride, b, g, work)
        trace = _add_margin(g, stride, size, splat(margin) * first, splat(margin) * rest)
        limit, check = sqrt(trace * splat(1.0 + 4 * margin)), min(4, size)
        for step in range(size):
            measure = step + 1 == check
            store(slack, 0, _reflect(g, stride, size, step, work, diagonal, squared, measure))
            if not measure:
                continue
            ritz_roots(diagonal, squared, check, limit, k, roots)
            undecided = False
            for lane in range(LANES):
                c = batch[lane]
                rounding = margin * np.sqrt(k * energy[c])
                reached = poured(roots, lane, k, 0.0, intp(2))
                bound = poured(roots, lane, k, slack[0, lane] * (1.0 + margin), intp(2))
                upper[c] = min(upper[c], bound + rounding)
                floor = max(floor, reached - 4 * rounding)
                undecided |= upper[c] >= floor and bound - reached > rounding
            if not undecided:
                break
            check = min(check + 3 + check // 4, size)
    return floor
