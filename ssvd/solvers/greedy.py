"""Algorithm 4: start from the largest entry, then add the best row and column in turn."""

from __future__ import annotations

import numpy as np

from ssvd.solvers.common import Budget, Found, largest
from ssvd.solvers.kernels.secular import best_index, best_row
from ssvd.solvers.selection import Index, Matrix


def outside(size: int, chosen: Index) -> Index:
    """Return the indices below ``size`` that are not chosen, sorted."""
    free = np.ones(size, bool)
    free[chosen] = False
    return np.flatnonzero(free)


def _grown(a: Matrix, rows: Index, cols: Index, k: int) -> Index:
    strip, free = a[:, cols], outside(len(a), rows)
    return np.append(rows, free[best_row(strip[rows], strip[free], k)])


def greedy(a: Matrix, s1: int, s2: int, k: int, budget: Budget) -> Found:
    """Run Algorithm 4. It heeds the cancel flag, but has no answer to give at a deadline."""
    i = int(np.argmax(np.maximum(a.max(axis=1), -a.min(axis=1))))
    rows, cols = np.array([i]), np.array([np.argmax(abs(a[i]))])
    while len(rows) < s1 or len(cols) < s2:
        budget.left()
        if len(rows) < s1:
            rows = _grown(a, rows, cols, k)
        if len(cols) < s2:
            cols = _grown(a.T, cols, rows, k)
    return Found(np.sort(rows), np.sort(cols))


def greedy_pca(a: Matrix, s: int, k: int, budget: Budget) -> Found:
    """Run Algorithm 4's sparse PCA version. Its first k steps take the largest diagonal."""
    chosen = largest(np.diag(a), k)
    while len(chosen) < s:
        budget.left()
        free = outside(len(a), chosen)
        chosen = np.append(chosen, free[best_index(a, chosen, free, k)])
    chosen.sort()
    return Found(chosen, chosen)
