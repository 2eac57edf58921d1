"""From a tridiagonal section of a Gram matrix to bounds on the Ky Fan norm.

The eigenvalues θ of a leading section (Ritz values) satisfy θᵢ ≤ λᵢ, by interlacing. If
Σ λᵢᵖ exceeds Σ θᵢᵖ by a known slack, the sum of the k largest √λᵢ is greatest when that slack
is poured into the smallest of the top k values θᵢᵖ until they are level, because the root is
concave. That greatest sum is the upper bound.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import subkernel
from ssvd.solvers.kernels.lanes import Vector, Vectors, if_less, load, splat, store

_HALVINGS = 17


@subkernel
def ritz_roots(
    diagonal: Vectors, squared: Vectors, size: int, limit: Vector, k: int, work: Vectors
) -> None:
    """Put upper bounds on √θ₁ … √θₖ into ``work[:k]``, by Sturm counts. Needs 5k of work.

    ``squared[i]`` is the square of the entry that joins ``i - 1`` to ``i``, and ``limit``
    is at least √θ₁.
    """
    zero, one, half, tiny = splat(0.0), splat(1.0), splat(0.5), splat(1e-22)
    count = min(k, size)
    low, shift, pivot, above = k, 2 * k, 3 * k, 4 * k
    for e in range(k):
        store(work, e, limit if e < count else zero)
        store(work, low + e, zero)
    for _ in range(_HALVINGS):
        for e in range(count):
            middle = half * (load(work, e) + load(work, low + e))
            store(work, shift + e, middle * middle)
            store(work, pivot + e, one)
            store(work, above + e, zero)
        for i in range(size):
            d, b = load(diagonal, i), load(squared, i)
            for e in range(count):
                p = d - load(work, shift + e) - b / load(work, pivot + e)
                store(work, pivot + e, if_less(p, zero - tiny, p, if_less(p, tiny, tiny, p)))
                store(work, above + e, load(work, above + e) + if_less(p, zero - tiny, zero, one))
        for e in range(count):
            upper, lower = load(work, e), load(work, low + e)
            middle = half * (upper + lower)
            store(work, e, if_less(splat(e + 0.5), load(work, above + e), upper, middle))
            store(work, low + e, if_less(splat(e + 0.5), load(work, above + e), middle, lower))


@subkernel
def poured(roots: NDArray[np.float32], lane: int, k: int, slack: float, squarings: int) -> float:
    """Return the upper bound for one lane. ``squarings`` is 1 for p = 1, and 2 for p = 2."""
    level, filled = max(slack, 0.0), 0
    while filled < k:
        height = np.float64(roots[k - 1 - filled, lane]) ** 2
        if squarings == 2:
            height *= height
        if filled > 0 and level <= filled * height:
            break
        level += height
        filled += 1
    level = np.sqrt(level / filled)
    total = filled * (np.sqrt(level) if squarings == 2 else level)
    for e in range(k - filled):
        total += roots[e, lane]
    return float(total)
