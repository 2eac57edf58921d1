"""Symmetric float32 matrices, of which only the lower half is kept, so that they stay in cache.

Rows come in eights. Each is kept up to the end of the vector that holds its diagonal entry.
"""

from __future__ import annotations

import numpy as np

from ssvd.solvers.kernels.compiled import subkernel
from ssvd.solvers.kernels.eights import store_totals
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vectors,
    across_lanes,
    load,
    splat,
    store,
)


@subkernel
def add_products(g: Vectors, left: Vectors, right: Vectors, count: int) -> None:
    """Add x yᵀ for the first lines x of ``left`` and y of ``right``, which must be x or -x."""
    wide = g.shape[1] // LANES
    for i in range(0, len(g) if count else 0, 8):
        for j in range(i // LANES + 1):
            p, at = i * wide + j, np.uint64(i)
            s0, s1, s2, s3 = (
                load(g, p),
                load(g, p + wide),
                load(g, p + 2 * wide),
                load(g, p + 3 * wide),
            )
            s4, s5 = load(g, p + 4 * wide), load(g, p + 5 * wide)
            s6, s7 = load(g, p + 6 * wide), load(g, p + 7 * wide)
            for t in range(count):
                y = load(right, t * wide + j)
                s0 += y * splat(left[t, at])
                s1 += y * splat(left[t, at + np.uint64(1)])
                s2 += y * splat(left[t, at + np.uint64(2)])
                s3 += y * splat(left[t, at + np.uint64(3)])
                s4 += y * splat(left[t, at + np.uint64(4)])
                s5 += y * splat(left[t, at + np.uint64(5)])
                s6 += y * splat(left[t, at + np.uint64(6)])
                s7 += y * splat(left[t, at + np.uint64(7)])
            for total in (s0, s1, s2, s3, s4, s5, s6, s7):
                store(g, p, total)
                p += wide


@subkernel
def set_row(g: Vectors, i: int, rows: Vectors, which: int) -> None:
    """Replace row and column ``i`` by one of ``rows``."""
    wide = g.shape[1] // LANES
    for j in range(i // LANES + 1):
        store(g, i * wide + j, load(rows, which * wide + j))
    for j in range(i // LANES * LANES, len(g)):
        g[np.uint64(j), np.uint64(i)] = rows[np.uint64(which), np.uint64(j)]


@subkernel
def squared_norm(g: Vectors) -> float:
    """Return the sum of the squares of all entries."""
    wide, total = g.shape[1] // LANES, splat(0.0)
    for i in range(0, len(g), 4):
        last = i // LANES
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(last + 1):
            if j == last:  # all before it stand for two
                s0, s1, s2, s3 = s0 + s0, s1 + s1, s2 + s2, s3 + s3
            at = i * wide + j
            g0, g1, g2, g3 = (
                load(g, at),
                load(g, at + wide),
                load(g, at + 2 * wide),
                load(g, at + 3 * wide),
            )
            s0, s1, s2, s3 = s0 + g0 * g0, s1 + g1 * g1, s2 + g2 * g2, s3 + g3 * g3
        total += (s0 + s1) + (s2 + s3)
    return float(across_lanes(total))


@subkernel
def multiply(g: Vectors, x: Vectors, source: int, target: int) -> None:
    """Set line ``target`` of ``x`` to ``g`` times line ``source``, and spoil the line after."""
    wide, line = g.shape[1] // LANES, np.uint64(source)
    for j in range(target * wide, (target + 2) * wide):
        store(x, j, splat(0.0))
    for i in range(0, len(g), 8):
        last, at = i // LANES, np.uint64(i)
        x0, x1 = splat(x[line, at]), splat(x[line, at + np.uint64(1)])
        x2, x3 = splat(x[line, at + np.uint64(2)]), splat(x[line, at + np.uint64(3)])
        x4, x5 = splat(x[line, at + np.uint64(4)]), splat(x[line, at + np.uint64(5)])
        x6, x7 = splat(x[line, at + np.uint64(6)]), splat(x[line, at + np.uint64(7)])
        v, p = load(x, source * wide + last), i * wide + last
        s0, s1 = v * load(g, p), v * load(g, p + wide)
        s2, s3 = v * load(g, p + 2 * wide), v * load(g, p + 3 * wide)
        s4, s5 = v * load(g, p + 4 * wide), v * load(g, p + 5 * wide)
        s6, s7 = v * load(g, p + 6 * wide), v * load(g, p + 7 * wide)
        for j in range(last):  # these entries stand for their mirror images too
            v, y, p = load(x, source * wide + j), load(x, target * wide + j), i * wide + j
            g0, g1 = load(g, p), load(g, p + wide)
            s0, s1, y, z = s0 + g0 * v, s1 + g1 * v, y + g0 * x0, g1 * x1
            g0, g1 = load(g, p + 2 * wide), load(g, p + 3 * wide)
            s2, s3, y, z = s2 + g0 * v, s3 + g1 * v, y + g0 * x2, z + g1 * x3
            g0, g1 = load(g, p + 4 * wide), load(g, p + 5 * wide)
            s4, s5, y, z = s4 + g0 * v, s5 + g1 * v, y + g0 * x4, z + g1 * x5
            g0, g1 = load(g, p + 6 * wide), load(g, p + 7 * wide)
            s6, s7, y, z = s6 + g0 * v, s7 + g1 * v, y + g0 * x6, z + g1 * x7
            store(x, target * wide + j, y + z)
        store_totals(x, (target + 1) * wide * LANES + i, (s0, s1, s2, s3, s4, s5, s6, s7))
    for j in range(target * wide, (target + 1) * wide):
        store(x, j, load(x, j) + load(x, j + wide))
