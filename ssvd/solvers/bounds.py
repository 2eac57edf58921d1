"""Upper bounds on the value of every selection.

A submatrix's energy is the sum of its squared entries, and so of its squared singular values. To
bound it, add up the s1 largest squares in each column, and then the s2 largest of those sums; the
same can be done by rows. On the matrix less one of rank r, that limits the energy in any
selection's singular values after the r-th. The residual bound uses r = 0, 1 and 2.

Up to six further rounds tighten the limits for r = 1 and 2. Each splits every square between its
row and its column, giving less to one that stands out, and adds the bounds of the two parts.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from ssvd.errors import InputError
from ssvd.solvers import checks
from ssvd.solvers.common import energy_bound, top_sum
from ssvd.solvers.kernels.residuals import RANKS, column_sums, leading_pairs
from ssvd.solvers.kernels.singles import Singles, single_precision
from ssvd.solvers.selection import Matrix

_EPS32 = 2.0**-23
_LOOSE = 1.7  # a bound this many times the value found is worth more rounds
_POWERS = (1.75, 1.75, 1.5, 1.5, 1.5, 1.5)  # how strongly each round moves the prices
_NO_PRICES, _EVEN_PRICES = np.zeros(0, np.float32), np.ones(1, np.float32)

_Sums = tuple[Singles, float]


def value_bound(a: Matrix, s1: int, s2: int, k: int) -> float:
    """Return a bound on any selection's value."""
    return residual_bound(*single_precision(a), s1, s2, k, energy_bound(a, s1, s2), math.inf)


def residual_bound(
    single: Singles, turned: Singles, s1: int, s2: int, k: int, energy: float, found: float
) -> float:
    """Return `value_bound`, given one on any selection's ``energy``, and the best value ``found``.

    Take any matrix of rank r off. A submatrix's singular values after the r-th then have no more
    energy than the same submatrix of the residual.
    """
    if k == 1:
        return math.sqrt(energy)
    left, right = leading_pairs(single)
    # An entry of a residual is rounded relative to the terms that it is made of.
    terms = RANKS * math.sqrt(np.vdot(left, left))
    rounding = 4 * _EPS32 * (math.sqrt(energy) + terms)

    def line_sums(rank: int, row_prices: Singles, col_prices: Singles) -> tuple[_Sums, _Sums]:
        of_rows = column_sums(turned, right, left, rank, s2, s1, col_prices, row_prices)
        return of_rows, column_sums(single, left, right, rank, s1, s2, row_prices, col_prices)

    def tail(of_rows: _Sums, of_cols: _Sums, join: Callable[[list[float]], float]) -> float:
        summed = join([of_rows[1], of_cols[1]])
        return (math.sqrt(summed * (1 + (len(single) + len(turned) + 16) * _EPS32)) + rounding) ** 2

    sums = {r: line_sums(r, _NO_PRICES, _NO_PRICES) for r in range(1, min(RANKS + 1, k))}
    tails = [energy, *(tail(*pair, min) for pair in sums.values())]
    prices = dict.fromkeys(sums, (_EVEN_PRICES, _EVEN_PRICES))
    for power, r in itertools.product(_POWERS, sums):  # let a square's row and column share it
        if _levelled(tails, k) <= _LOOSE * found:
            break
        (of_rows, _), (of_cols, _) = sums[r]
        row_prices = _repriced(prices[r][0], of_rows, s1, power)
        prices[r] = row_prices, _repriced(prices[r][1], of_cols, s2, power)
        sums[r] = line_sums(r, *prices[r])
        tails[r] = min(tails[r], tail(*sums[r], sum))
    return _levelled(tails, k)


def _repriced(prices: Singles, sums: Singles, count: int, power: float) -> Singles:
    """Raise the prices of lines whose sums pass the ``count``-th largest, and lower the others."""
    ratios = sums / (np.partition(sums, -count)[-count] + 1e-20)
    return np.asarray(np.clip(prices * np.minimum(ratios, 1e6) ** power, 1e-9, 1e9), np.float32)


def _levelled(tails: list[float], k: int) -> float:
    """Return the greatest sum of k values, if ``tails[r]`` limits their squares after the r-th."""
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
