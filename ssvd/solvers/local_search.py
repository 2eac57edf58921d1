"""Algorithm 5: swap one row or column at a time until no swap helps.

Each selected index in turn is taken out and replaced by the best outsider, if that raises the
value by more than the factor 1 + δ.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ssvd.solvers.common import TIE, Budget, Found, block, eigen_sum, ky_fan
from ssvd.solvers.greedy import outside
from ssvd.solvers.kernels.secular import best_index, best_row
from ssvd.solvers.selection import Index, Matrix

Replacement = Callable[[Index, Index, float], int | None]
"""Given the indices kept, the outsiders and a value to beat: the outsider's position."""


def _swap(
    sides: Sequence[tuple[Index, int, Replacement]],
    value: Callable[[], float],
    delta: float,
    budget: Budget,
) -> bool:
    """Improve each side's indices in place; return whether no swap is left."""
    current = value()
    slots = sum(len(chosen) for chosen, size, _ in sides if len(chosen) < size)
    unchanged = 0
    while unchanged < slots:
        for chosen, size, replacement in sides:
            chosen.sort()
            for slot in range(len(chosen) if len(chosen) < size else 0):
                if unchanged == slots:
                    return True
                if budget.left() <= 0:
                    return False
                free = outside(size, chosen)
                beat = current * (1 + delta) * (1 + 4 * TIE)
                best = replacement(np.delete(chosen, slot), free, beat)
                unchanged += 1
                if best is not None:
                    chosen[slot] = free[best]
                    current, unchanged = value(), -len(chosen)  # sorting may reorder this side
    return True


def local_search(a: Matrix, start: Found, k: int, delta: float, budget: Budget) -> Found:
    """Run Algorithm 5 from ``start``."""
    rows, cols = start.rows.copy(), start.cols.copy()

    def replacing(x: Matrix, across: Index) -> Replacement:
        def replacement(kept: Index, free: Index, beat: float) -> int | None:
            strip = x[:, across]
            return best_row(strip[kept], strip[free], k, beat)

        return replacement

    sides = [(rows, a.shape[0], replacing(a, cols)), (cols, a.shape[1], replacing(a.T, rows))]
    finished = _swap(sides, lambda: ky_fan(block(a, rows, cols), k), delta, budget)
    return Found(np.sort(rows), np.sort(cols), finished=finished)


def local_search_pca(a: Matrix, start: Found, k: int, delta: float, budget: Budget) -> Found:
    """Run Algorithm 5's sparse PCA version from ``start``."""
    chosen = start.rows.copy()
    sides = [(chosen, len(a), lambda kept, free, beat: best_index(a, kept, free, k, beat))]
    finished = _swap(sides, lambda: eigen_sum(block(a, chosen, chosen), k), delta, budget)
    chosen.sort()
    return Found(chosen, chosen, finished=finished)
