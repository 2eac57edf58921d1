"""Algorithm 1: the submatrix with the greatest Frobenius norm, by integer programming.

HiGHS checks its clock rarely on a large model. So a good selection is found first, bounds
remove the rows and columns that cannot improve on it, and the solver gets what is left only
if that is small enough for the time limit.
"""

from __future__ import annotations

import math

import numpy as np
import scipy  # its optimiser is slow to import, and loads when it is first used

from ssvd.solvers.common import TIE, Budget, Found, better_side, block, largest, top_sum
from ssvd.solvers.selection import Index, Matrix

_STARTS = 24
_CELLS_IN_ONE_SECOND = 3000  # set-up time grows about as the square of the model's size
_OBJECTIVE = 1e6  # the objective's scale, which puts HiGHS's absolute gap at a relative 1e-12


def _alternate(w: Matrix, rows: Index, s2: int) -> tuple[float, Index, Index]:
    """Choose the best columns for the rows, and the best rows for those, until neither helps."""
    energy = -1.0
    while True:
        cols = largest(w[rows].sum(axis=0), s2)
        sums = w[:, cols].sum(axis=1)
        rows = largest(sums, len(rows))
        if sums[rows].sum() <= energy * (1 + TIE):
            return float(sums[rows].sum()), rows, cols
        energy = sums[rows].sum()


def _good_start(w: Matrix, s1: int, s2: int, budget: Budget) -> tuple[float, Index, Index]:
    best = _alternate(w, largest(w.sum(axis=1), s1), s2)
    ranked = np.argsort(-w.max(axis=0), kind="stable")
    spread = ranked[:: max(1, len(ranked) // _STARTS)]
    for j in dict.fromkeys([*ranked[:_STARTS], *spread]):
        if budget.left() <= 0:
            break
        trial = _alternate(w, largest(w[:, j], s1), s2)
        if trial[0] > best[0] * (1 + TIE):
            best = trial
    return best


def _bounds_with_row(w: Matrix, s1: int, s2: int) -> Matrix:
    """For each row, bound the energy of the selections that contain it."""

    def forced(x: Matrix) -> Matrix:
        """Each column's best sum of s1 entries when one given entry must be among them."""
        top = np.partition(x, -s1, axis=0)[-s1:]
        return np.asarray(top.sum(axis=0) - np.maximum(top.min(axis=0) - x, 0.0))

    return np.minimum(forced(top_sum(w, s2)), top_sum(forced(w), s2))


def _reduce(
    w: Matrix, s1: int, s2: int, energy: float, budget: Budget
) -> tuple[Index, Index, float]:
    """Return the rows and columns that may be in an optimum, and a bound on its energy."""
    rows, cols = np.arange(w.shape[0]), np.arange(w.shape[1])
    while True:
        by_row, by_col = _bounds_with_row(w, s1, s2), _bounds_with_row(w.T, s2, s1)
        keep_rows, keep_cols = by_row >= energy * (1 - 1e-9), by_col >= energy * (1 - 1e-9)
        rows, cols, w = rows[keep_rows], cols[keep_cols], w[keep_rows][:, keep_cols]
        if (keep_rows.all() and keep_cols.all()) or budget.left() <= 0:
            return rows, cols, float(min(by_row.max(), by_col.max()))


def _constraints(m: int, n: int, s1: int, s2: int) -> list[scipy.optimize.LinearConstraint]:
    """The paper's model over (x, y, z), with each row's and column's own cardinality cut."""
    row_of = scipy.sparse.kron(scipy.sparse.identity(m), np.ones((n, 1)))
    col_of = scipy.sparse.kron(np.ones((m, 1)), scipy.sparse.identity(n))
    cells = scipy.sparse.identity(m * n)
    links = scipy.sparse.bmat(
        [
            [-row_of, None, cells],
            [None, -col_of, cells],
            [-s2 * scipy.sparse.identity(m), None, row_of.T],
            [None, -s1 * scipy.sparse.identity(n), col_of.T],
        ],
        format="csc",
    )
    counts = np.zeros((2, m + n + m * n))
    counts[0, :m] = counts[1, m : m + n] = 1
    return [
        scipy.optimize.LinearConstraint(links, -np.inf, 0),
        scipy.optimize.LinearConstraint(counts, [s1, s2], [s1, s2]),
    ]


def frobenius(a: Matrix, s1: int, s2: int, k: int, budget: Budget) -> Found:
    """Run Algorithm 1. ``finished`` says whether the Frobenius optimum is proven."""
    w = a * a
    energy, rows, cols = _good_start(w, s1, s2, budget.part(0.5))
    some_rows, some_cols, bound = _reduce(w, s1, s2, energy, budget)
    m, n, left = len(some_rows), len(some_cols), budget.left()
    finished = bound <= energy * (1 + TIE)
    if not finished and left > 0 and m * n <= _CELLS_IN_ONE_SECOND * math.sqrt(left):
        scale = _OBJECTIVE / energy
        result = scipy.optimize.milp(
            np.concatenate([np.zeros(m + n), -scale * block(w, some_rows, some_cols).ravel()]),
            constraints=_constraints(m, n, s1, s2),
            integrality=np.arange(m + n + m * n) < m + n,
            bounds=scipy.optimize.Bounds(0, 1),
            options={"mip_rel_gap": 0.0, "time_limit": left, "presolve": False},
        )
        if result.x is not None:
            new_rows = some_rows[largest(result.x[:m], s1)]
            new_cols = some_cols[largest(result.x[m : m + n], s2)]
            if block(w, new_rows, new_cols).sum() > energy * (1 + TIE):
                rows, cols = new_rows, new_cols
            bound = min(bound, -result.mip_dual_bound / scale * (1 + 1e-6))
        finished = result.status == 0
    if finished:
        bound = float(block(w, rows, cols).sum()) * (1 + 1e-9)
    return Found(rows, cols, upper=math.sqrt(k * bound), finished=finished)


def frobenius_pca(a: Matrix, s: int, k: int, budget: Budget) -> Found:
    """Run Algorithm 1's sparse PCA version."""
    return better_side(a, frobenius(a, s, s, k, budget), k)
