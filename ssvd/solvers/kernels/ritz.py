"""From a tridiagonal section of a Gram matrix to bounds on the Ky Fan norm.

The eigenvalues θ of a leading section (Ritz values) satisfy θᵢ ≤ λᵢ, by interlacing. If Σ λᵢ
exceeds Σ θᵢ by a known slack, the sum of the k largest √λᵢ is greatest when that slack is poured
into the smallest of the top k values θᵢ until they are level, because the root is concave. The
same holds for Σ (λᵢ - c)², with any c.
"""

from __future__ import annotations

import numpy as np

from ssvd.solvers.kernels.compiled import subkernel
from ssvd.solvers.kernels.lanes import LANES, Vectors, if_less, load, splat, sqrt, store
from ssvd.solvers.kernels.singles import Floats, Singles

_QUARTERINGS = 7


@subkernel
def ritz_roots(
    diagonal: Singles, squared: Singles, size: int, trace: float, k: int, out: Vectors
) -> float:
    """Put upper bounds on √θ₁, √θ₂, … into ``out[0]``, by Sturm counts, a lane for each.

    ``squared[i]`` is the square of the entry that joins ``i - 1`` to ``i``, and is positive.
    ``trace`` is at least the sum of the diagonal without its first entry. ``out[1]`` counts from 0.
    Returns the sum of the first k bounds.
    """
    zero, one, count = splat(0.0), splat(1.0), out.shape[1] // LANES
    for j in range(count):
        rank = load(out, count + j)
        if j * LANES >= size:
            store(out, j, zero)
            continue
        first, second = splat(diagonal[0]), splat(diagonal[0] + trace)
        low = sqrt(if_less(rank, one, first, zero))
        width = sqrt(if_less(rank, one, second, splat(trace) / rank)) - low
        for _ in range(_QUARTERINGS):
            width *= splat(0.25)
            x0 = low + width
            x1 = x0 + width
            x2 = x1 + width
            x0, x1, x2 = x0 * x0, x1 * x1, x2 * x2
            p0 = p1 = p2 = one
            n0 = n1 = n2 = zero
            for i in range(size):
                d, b = splat(diagonal[i]), splat(squared[i])
                p0, p1, p2 = d - x0 - b / p0, d - x1 - b / p1, d - x2 - b / p2
                n0 = if_less(p0, zero, n0, n0 + one)
                n1 = if_less(p1, zero, n1, n1 + one)
                n2 = if_less(p2, zero, n2, n2 + one)
            for above in (n0, n1, n2):
                low = if_less(rank, above, low + width, low)
        store(out, j, if_less(rank, splat(size), low + width, zero))
    total = 0.0
    for i in range(k):
        total += out[0, i]
    return total


@subkernel
def _pour(heights: Floats, slack: float) -> None:
    """Raise the last of some falling ``heights`` to one level, by ``slack`` in all."""
    level, filled, k = max(slack, 0.0) + heights[-1], 1, len(heights)
    while filled < k and level > filled * heights[k - 1 - filled]:
        level += heights[k - 1 - filled]
        filled += 1
    for i in range(k - filled, k):
        heights[i] = level / filled


@subkernel
def poured_bound(
    roots: Vectors,
    steps: int,
    size: int,
    slack: float,
    squares: float,
    error: float,
    heights: Floats,
) -> float:
    """Return the lesser of two bounds on the sum of the largest ``len(heights)`` roots.

    ``slack`` is what ``steps`` Ritz values leave of the sum of ``size`` eigenvalues, and
    ``squares`` what they leave of the sum of squares. ``error`` bounds the norm of all rounding.
    """
    bound, k, rest = np.inf, len(heights), max(slack - error, 0.0)
    centre = rest / max(size - steps, 1)  # the c that leaves the least
    for squaring in (True, False):
        for i in range(k):
            value = np.float64(roots[0, i]) ** 2
            heights[i] = max(value - centre, 0.0) ** 2 if squaring else value
        _pour(
            heights, squares - centre * rest if squaring else slack + (1 + np.sqrt(steps)) * error
        )
        for i in range(k if squaring else 0):
            heights[i] = np.sqrt(heights[i]) + centre
        _pour(heights, (1 + np.sqrt(k)) * error)
        total = 0.0
        for i in range(k):
            total += np.sqrt(heights[i])
        bound = min(bound, total)
    return bound
