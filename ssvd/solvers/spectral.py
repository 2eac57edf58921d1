"""Algorithm 3: the largest entries of the leading singular vectors."""

from __future__ import annotations

import numpy as np
import scipy

from ssvd.solvers.common import Found, better_side, block, first_best, ky_fan, largest
from ssvd.solvers.selection import Matrix

VECTOR_TIE = 1e-10
"""Singular vectors are less exact than singular values, so their entries tie more readily."""


def leading_vectors(a: Matrix, count: int) -> tuple[Matrix, Matrix]:
    """Return the first ``count`` left and right singular vectors, as columns.

    The smaller Gram matrix is quickest. Where it cannot tell the vectors from the next ones,
    a full SVD is used.
    """
    if a.shape[0] < a.shape[1]:
        return leading_vectors(a.T, count)[::-1]
    n = a.shape[1]
    if n > count and len(a) > 32:
        top = (n - count - 1, n - 1)
        values, right = scipy.linalg.eigh(a.T @ a, subset_by_index=top, check_finite=False)
        if len(values) > count and values[1] - values[0] > 1e-4 * values[-1]:
            right = right[:, :0:-1]
            return a @ right / np.sqrt(values[:0:-1]), right
    left, _, right = np.linalg.svd(a, full_matrices=False)
    return left[:, :count], right[:count].T


def _from_left(a: Matrix, u: Matrix, s1: int, s2: int) -> Found:
    rows = largest(abs(u), s1, VECTOR_TIE)
    return Found(rows, largest(abs(u[rows] @ a[rows]), s2, VECTOR_TIE))


def spectral(a: Matrix, s1: int, s2: int, k: int) -> Found:
    """Run Algorithm 3."""
    left, right = leading_vectors(a, 1)
    turned = _from_left(a.T, right[:, 0], s2, s1)
    both = (_from_left(a, left[:, 0], s1, s2), Found(turned.cols, turned.rows))
    if np.array_equal(both[0].rows, both[1].rows) and np.array_equal(both[0].cols, both[1].cols):
        return both[0]
    return both[first_best([ky_fan(block(a, f.rows, f.cols), k) for f in both])]


def spectral_pca(a: Matrix, s: int, k: int) -> Found:
    """Run Algorithm 3's sparse PCA version."""
    return better_side(a, _from_left(a, leading_vectors(a, 1)[0][:, 0], s, s), k)
