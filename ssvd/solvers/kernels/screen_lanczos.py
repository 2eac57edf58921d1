"""The first screen of Algorithm 2: a few Lanczos steps on many candidates at once.

Neighbouring candidates share most rows and columns. A batch therefore works on the union of
its submatrices, with one 0/1 mask per lane, and no candidate is copied out.
"""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.solvers.kernels.candidates import Floats, Indices, Singles
from ssvd.solvers.kernels.compiled import kernel, subkernel
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vectors,
    add_multiple,
    dot,
    load,
    normalise,
    splat,
    sqrt,
    store,
    vectors,
)
from ssvd.solvers.kernels.ritz import poured, ritz_roots


@subkernel
def _union(
    chosen: Indices, batch: NDArray[np.intp], place: Indices, members: Indices, mask: Vectors
) -> int:
    """List the indices that a batch uses, mask them by lane, and pad the count to eights."""
    place[:] = 0
    for c in batch:
        for t in range(chosen.shape[1]):
            place[np.uint32(chosen[c, t])] = 1
    count = 0
    for i in range(place.size):
        members[count] = i
        used = place[i]
        place[i] = count
        count += used
    padded = (count + 7) // 8 * 8
    members[count:padded] = 0
    for i in range(padded):
        store(mask, i, splat(0.0))
    for lane in range(batch.size):
        for t in range(chosen.shape[1]):
            mask[np.uint32(place[np.uint32(chosen[batch[lane], t])]), lane] = 1.0
    return padded


@subkernel
def _product(
    block: Singles, outer: int, inner: int, down: int, along: int,
    x: Vectors, at: int, mask: Vectors, y: Vectors, to: int,
) -> None:  # fmt: skip
    """Set ``y[to + i] = mask[i] * Σⱼ block[i * down + j * along] * x[at + j]``."""
    for i in range(0, outer, 8):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
        for j in range(inner):
            v = load(x, at + j)
            p = i * down + j * along
            s0 += v * splat(block[np.uint64(p)])
            s1 += v * splat(block[np.uint64(p + down)])
            s2 += v * splat(block[np.uint64(p + 2 * down)])
            s3 += v * splat(block[np.uint64(p + 3 * down)])
            s4 += v * splat(block[np.uint64(p + 4 * down)])
            s5 += v * splat(block[np.uint64(p + 5 * down)])
            s6 += v * splat(block[np.uint64(p + 6 * down)])
            s7 += v * splat(block[np.uint64(p + 7 * down)])
        store(y, to + i, s0 * load(mask, i))
        store(y, to + i + 1, s1 * load(mask, i + 1))
        store(y, to + i + 2, s2 * load(mask, i + 2))
        store(y, to + i + 3, s3 * load(mask, i + 3))
        store(y, to + i + 4, s4 * load(mask, i + 4))
        store(y, to + i + 5, s5 * load(mask, i + 5))
        store(y, to + i + 6, s6 * load(mask, i + 6))
        store(y, to + i + 7, s7 * load(mask, i + 7))


@kernel
def lanczos_bounds(
    a: Singles, rows: Indices, cols: Indices, energy: Floats, todo: NDArray[np.intp],
    k: int, steps: int, margin: float, upper: Floats,
) -> None:  # fmt: skip
    """Tighten ``upper`` for the candidates ``todo``, pouring with ‖B‖²_F = ``energy``.

    A batch whose union is so large that the second screen would be cheaper is left alone.
    """
    m, n = a.shape
    s1, s2 = rows.shape[1], cols.shape[1]
    most_rows, most_cols = min(m, LANES * s1) + 8, min(n, LANES * s2) + 8
    row_place, col_place = np.empty(m, np.int32), np.empty(n, np.int32)
    row_members, col_members = np.empty(most_rows, np.int32), np.empty(most_cols, np.int32)
    row_mask, col_mask = vectors(most_rows), vectors(most_cols)
    block = np.empty(most_rows * most_cols, np.float32)
    image, basis = vectors(most_rows), vectors(steps * most_cols)
    diagonal, squared, work, total = vectors(steps), vectors(steps), vectors(5 * k), vectors(1)
    zero, origin = splat(0.0), intp(0)
    for first in range(0, todo.size, LANES):
        batch = todo[first : first + LANES]
        height = _union(rows, batch, row_place, row_members, row_mask)
        width = _union(cols, batch, col_place, col_members, col_mask)
        if 2 * steps * height * width > 0.75 * s1 * s2 * min(s1, s2):
            continue
        for i in range(height):
            row = np.uint32(row_members[i])
            for j in range(width):
                block[np.uint64(i * width + j)] = a[row, np.uint32(col_members[j])]
        for lane in range(batch.size):
            total[0, lane] = energy[batch[lane]] * (1.0 + margin)

        for j in range(width):
            store(basis, j, load(col_mask, j))
        normalise(basis, origin, width, zero)
        unit = origin + 1
        for step in range(steps):
            at, to = step * width, (step + 1) * width
            _product(block, height, width, width, unit, basis, at, row_mask, image, origin)
            store(diagonal, step, dot(image, origin, image, origin, height))
            if step + 1 == steps:
                break
            _product(block, width, height, unit, width, image, origin, col_mask, basis, to)
            for _ in range(2):  # twice is enough to make the basis orthogonal to rounding
                for earlier in range(at, -1, -width):
                    overlap = dot(basis, earlier, basis, to, width)
                    add_multiple(basis, to, zero - overlap, basis, earlier, width)
            length = normalise(basis, to, width, load(total, 0) * splat(1e-6) + splat(1e-15))
            store(squared, step + 1, length * length)

        ritz_roots(diagonal, squared, steps, sqrt(load(total, 0)), k, work)
        for lane in range(batch.size):
            c = batch[lane]
            slack = energy[c] * (1.0 + steps * margin)
            for step in range(steps):
                slack -= diagonal[step, lane]
            bound = poured(work, lane, k, slack, unit) + margin * np.sqrt(k * energy[c])
            upper[c] = min(upper[c], bound)
