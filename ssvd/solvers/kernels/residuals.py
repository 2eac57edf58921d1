"""How much energy any submatrix can have left once a matrix's leading singular pairs are gone."""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more

from ssvd.solvers.kernels.compiled import kernel, subkernel
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vector,
    add_multiple,
    clear,
    dot,
    if_less,
    load,
    set_multiple,
    splat,
    sqrt,
    store,
    vectors,
    zeros,
)
from ssvd.solvers.kernels.ranks import top_total
from ssvd.solvers.kernels.singles import Singles

RANKS = 2  # on solar frames, a third tightens the bound by a hundredth
_POWER_STEPS = 10
_SAMPLED = 64  # at least this many rows stand for all, wherever an estimate will do
_QUARTERINGS = 3


@kernel
def leading_pairs(single: Singles) -> tuple[Singles, Singles]:
    """Return left and right vectors whose products are near the leading parts of the matrix.

    The right ones have length one, or are zero.
    """
    (m, n), origin = single.shape, intp(0)
    left, right, image = zeros(intp(RANKS), m), zeros(intp(RANKS), n), zeros(intp(1), n)
    wide = n // LANES
    for rank in range(RANKS):
        at = rank * wide
        for j in range(n):
            image[0, j] = 1 + j / n
        for step in range(_POWER_STEPS + 1):
            for _ in range(2 * rank):  # the second time takes off what rounding left
                add_multiple(
                    image, origin, -dot(image, origin, right, origin, wide), right, origin, wide
                )
            squared = dot(image, origin, image, origin, wide)
            set_multiple(right, at, squared**-0.5 if squared > 1e-24 else 0.0, image, origin, wide)
            clear(image)
            for i in range(0, m, max(1, m // _SAMPLED) if step + 1 < _POWER_STEPS else 1):
                left[rank, i] = factor = dot(single, i * wide, right, at, wide)
                if step < _POWER_STEPS:
                    add_multiple(image, origin, factor, single, i * wide, wide)
    return left, right


@kernel
def column_sums(
    single: Singles, left: Singles, right: Singles, rank: int, s: int, count: int,
    row_prices: Singles, col_prices: Singles,
) -> tuple[Singles, float]:  # fmt: skip
    """Bound the sum of each column's s largest squares, once one or two pairs are taken off.

    The bound is sτ + Σ max(x² - τ, 0). That holds for any τ, and is tight at the s-th largest,
    which a sample finds roughly. Given prices, a column has only its share of each square: the
    row's price over the sum of both. The sum of the ``count`` largest bounds is returned too.
    """
    (m, n), zero, one = single.shape, splat(0.0), splat(1.0)
    step, wide = max(1, m // (2 * _SAMPLED)), n // LANES
    wanted, sample, sums = splat(s / step), vectors(-(-m // step)), zeros(intp(1), n)
    for j in range(wide):
        column = (
            load(right, j),
            load(right, wide + j) if rank > 1 else zero,
            load(col_prices, j) if len(col_prices) else zero,
        )
        total = zero
        for t in range(len(sample)):
            square = _square(single, left, row_prices, t * step, j, column)
            store(sample, t, square)
            total += square
        low, width = zero, sqrt(total / wanted)
        for _ in range(_QUARTERINGS):
            width *= splat(0.25)
            x0, x1, x2 = low + width, low + splat(2.0) * width, low + splat(3.0) * width
            x0, x1, x2, n0, n1, n2 = x0 * x0, x1 * x1, x2 * x2, zero, zero, zero
            for t in range(len(sample)):
                square = load(sample, t)
                n0, n1 = if_less(x0, square, n0 + one, n0), if_less(x1, square, n1 + one, n1)
                n2 = if_less(x2, square, n2 + one, n2)
            for above in (n0, n1, n2):
                low = if_less(above, wanted, low, low + width)
        level, total = low * (low + width), zero
        for i in range(m):
            square = _square(single, left, row_prices, i, j, column)
            total += if_less(level, square, square - level, zero)
        store(sums, j, total + splat(s) * level)
    flat = sums.reshape(n)
    return flat, top_total(flat, count)


@subkernel
def _square(
    single: Singles, left: Singles, row_prices: Singles, i: int, j: int, column: tuple[Vector, ...]
) -> Vector:
    row, (first, second, price) = np.uint64(i), column
    x = load(single, i * (single.shape[1] // LANES) + j)
    x = x - splat(left[0, row]) * first - splat(left[1, row]) * second
    if len(row_prices):
        return x * x * (splat(row_prices[row]) / (splat(row_prices[row]) + price))
    return x * x
