"""Upper bounds on the value of every selection."""

from __future__ import annotations

import math

import numpy as np

from ssvd.errors import InputError
from ssvd.solvers import checks
from ssvd.solvers.common import energy_bound, top_sum
from ssvd.solvers.kernels.residuals import residual_sums
from ssvd.solvers.kernels.singles import Singles, single_precision
from ssvd.solvers.selection import Matrix

_RANKS = 2  # on solar frames, a third tightens the bound by a hundredth
_EPS32 = 2.0**-23


def value_bound(a: Matrix, s1: int, s2: int, k: int) -> float:
    """Return a bound on any selection's value."""
    return residual_bound(*single_precision(a), s1, s2, k, energy_bound(a, s1, s2))


def residual_bound(
    single: Singles, turned: Singles, s1: int, s2: int, k: int, energy: float
) -> float:
    """Return `value_bound`, given one on any selection's ``energy``. It overwrites the matrices.

    Take any matrix of rank r off. A submatrix's singular values after the r-th then have
    no more energy than the same submatrix of the residual. Within those limits, the sum of the
    first k is greatest where they are as level as they can be.
    """
    tails = [energy]
    if k > 1:
        for of_cols, of_rows in zip(
            *residual_sums(single, turned, s1, s2, min(_RANKS, k - 1)), strict=True
        ):
            summed = min(top_sum(of_cols, s2), top_sum(of_rows, s1))
            root = math.sqrt(summed * (1 + (max(single.shape) + 8) * _EPS32))
            tails.append((root + 8 * _EPS32 * sum(map(math.sqrt, tails))) ** 2)
    total, spent, count = 0.0, 0.0, k
    while count:  # the last few values whose limit is the tightest share what it leaves
        share, first = min(
            ((tail - spent) / (count - r), r) for r, tail in enumerate(tails[:count])
        )
        total += (count - first) * math.sqrt(max(share, 0.0))
        spent, count = tails[first], first
    return total


def trace_bound(a: Matrix, s: int, k: int, deficit: float) -> float:
    """Return a bound for sparse PCA, if no eigenvalue is below minus ``deficit``."""
    return float(top_sum(np.diag(a), s)) + (s - k) * deficit


def as_sparse_pca(a: Matrix, s1: int, s2: int, k: int) -> tuple[Matrix, float, float] | None:
    """Return what `checks.semidefinite` does, and a slack, if the problem is sparse PCA.

    It is where the matrix is positive semidefinite and s1 equals s2. Rounding in the matrix can
    put a selection above the optimum of sparse PCA by no more than the slack.
    """
    if a.shape[0] != a.shape[1] or s1 != s2:
        return None
    # A quick look first: the largest entry, which is scaled to a half or more, is on the diagonal.
    top = a.diagonal().argmax()
    if a[top, top] < 0.49 or abs(a[top] - a[:, top]).max() > 1e-5:
        return None
    try:
        symmetric, deficit = checks.semidefinite(a)
    except InputError:
        return None
    return symmetric, deficit, k * (2 * deficit + s1 * float(abs(a - symmetric).max()))
