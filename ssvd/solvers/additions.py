"""The best row, column or index to add to a selection.

One set of eigenpairs brackets the value of every addition, which rules out nearly all. An SVD
decides among the rest, so the answer is that of trying each in turn.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ssvd.solvers.common import block, eigen_sum, first_best, ky_fan
from ssvd.solvers.kernels.secular import finalists
from ssvd.solvers.selection import Index, Matrix

Mask = NDArray[np.bool_]


def outside(size: int, chosen: Index) -> Mask:
    """Return which of the indices below ``size`` are not chosen."""
    free = np.ones(size, bool)
    free[chosen] = False
    return free


def rounding(size: int, norm: float) -> float:
    """Return how far a decomposition, or an update of one, can move an eigenvalue."""
    return (size + 8) * 2.0**-50 * norm + 1e-150


def eigenpairs(gram: Matrix) -> tuple[Matrix, Matrix]:
    """Return a Gram matrix's eigenvalues, largest first, and its eigenvectors as rows."""
    values, vectors = np.linalg.eigh(gram)
    return np.maximum(values[::-1], 0.0), vectors.T[::-1].copy()


def best_line(
    left: Index, lines: Matrix, kept: Callable[[], Index], k: int, beat: float | None = None
) -> int | None:
    """Return which of the ``lines`` that are ``left`` is best beside those that are ``kept``.

    Given a Ky Fan norm to ``beat``, that may be none.
    """
    if len(left) > 1:  # equal lines, as in saturated or empty areas, need one trial
        left = np.sort(list({lines[c].tobytes(): c for c in left[::-1]}.values()))
    return _decide(left, lambda c: ky_fan(lines[np.append(kept(), c)], k), beat)


def best_index(
    a: Matrix, chosen: Index, free: Mask, k: int, beat: float | None = None
) -> int | None:
    """Return the free index that best extends a principal submatrix, if that is above ``beat``.

    With the identity added, the submatrix is a well-conditioned Gram matrix and the new index
    a rank-one update. That raises every eigenvalue by one and changes no ranking.
    """
    values, basis = np.linalg.eigh(block(a, chosen, chosen))
    poles, lengths = np.append(values[::-1] + 1.0, 0.0), a.diagonal() + 1.0
    z = (basis[:, ::-1] / np.sqrt(poles[:-1])).T @ a[chosen]
    k, error = min(k, len(poles)), rounding(len(poles), poles[0] + lengths.max())
    floor = 0.0 if beat is None else beat + k

    def value(c: int) -> float:
        both = np.append(chosen, c)
        return eigen_sum(block(a, both, both), k)

    return _decide(finalists(poles, z, lengths, free, k, error, False, floor), value, beat)


def _decide(left: Index, value: Callable[[int], float], beat: float | None) -> int | None:
    if beat is None and len(left) == 1:
        return int(left[0])
    values = [value(c) for c in left]
    if not values or (beat is not None and max(values) <= beat):
        return None
    return int(left[first_best(values)])
