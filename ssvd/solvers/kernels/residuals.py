"""How much energy any submatrix can have left once a matrix's leading singular pairs are gone."""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more

from ssvd.solvers.kernels.compiled import allocator, kernel
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vectors,
    add_multiple,
    dot,
    if_less,
    load,
    splat,
    sqrt,
    store,
    vectors,
)
from ssvd.solvers.kernels.singles import Floats, Singles

_POWER_STEPS = 10
_SAMPLED = 64  # at least this many rows stand for all, wherever an estimate will do
_HALVINGS = 6


@kernel
def residual_sums(
    plain: Singles, turned: Singles, s1: int, s2: int, ranks: int
) -> tuple[Floats, Floats]:
    """Take one matrix of rank one after another off what `single_precision` gave, in place.

    For each residual, returns at least the sum of the s1 largest squares of every column, and
    of the s2 largest of every row.
    """
    m, n = len(plain), len(turned)
    wide, tall = plain.shape[1] // LANES, turned.shape[1] // LANES
    of_cols, of_rows = np.empty((ranks, wide * LANES)), np.empty((ranks, tall * LANES))
    left, origin = vectors(tall), intp(0)
    for rank in range(ranks):
        right = _leading(plain, m, wide)
        for i in range(m):
            factor = dot(plain, i * wide, right, origin, wide)
            left[i // LANES, i % LANES] = factor
            add_multiple(plain, i * wide, -factor, right, origin, wide)
        for j in range(n):
            add_multiple(
                turned, j * tall, -np.float64(right[j // LANES, j % LANES]), left, origin, tall
            )
        _top_sums(plain, m, wide, s1, of_cols[rank])
        _top_sums(turned, n, tall, s2, of_rows[rank])
    return of_cols, of_rows


@allocator
def _leading(rows: Vectors, m: int, wide: int) -> Vectors:
    """Return a unit vector near the leading right singular vector, or zero. Any would be valid."""
    vector, image, origin = vectors(wide), vectors(wide), intp(0)
    for j in range(wide * LANES):
        vector[j // LANES, j % LANES] = 1 + j / (wide * LANES)
    for step in range(_POWER_STEPS):
        for i in range(0, m, max(1, m // _SAMPLED) if step + 1 < _POWER_STEPS else 1):
            factor = dot(rows, i * wide, vector, origin, wide)
            add_multiple(image, origin, factor, rows, i * wide, wide)
        squared = dot(image, origin, image, origin, wide)
        for j in range(wide):
            store(vector, j, load(image, j) * splat(squared**-0.5 if squared > 1e-24 else 0.0))
            store(image, j, splat(0.0))
    return vector


@allocator
def _top_sums(rows: Vectors, m: int, wide: int, s: int, out: Floats) -> None:
    """Bound the sum of each column's s largest squares by sτ + Σ max(x² - τ, 0).

    That holds for any τ, and is tight at the s-th largest, which a sample finds roughly.
    """
    zero, one, half, step = splat(0.0), splat(1.0), splat(0.5), max(1, m // (2 * _SAMPLED))
    wanted, sample, sums = splat(s / step), vectors(-(-m // step)), vectors(1)
    for j in range(wide):
        total = zero
        for t in range(len(sample)):
            x = load(rows, t * step * wide + j)
            store(sample, t, x * x)
            total += x * x
        low, high = zero, sqrt(total / wanted)
        for _ in range(_HALVINGS):
            middle, above = half * (low + high), zero
            for t in range(len(sample)):
                above += if_less(middle * middle, load(sample, t), one, zero)
            low, high = if_less(above, wanted, low, middle), if_less(above, wanted, middle, high)
        level, total = low * high, zero
        for i in range(m):
            x = load(rows, i * wide + j)
            total += if_less(level, x * x, x * x - level, zero)
        store(sums, 0, total + splat(s) * level)
        for lane in range(LANES):
            out[j * LANES + lane] = sums[0, lane]
