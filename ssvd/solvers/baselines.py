"""The two earlier methods that the paper compares itself with. They guarantee nothing here.

Both choose rows from the k leading left singular vectors, and columns from the right ones.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr

from ssvd.solvers.common import Found
from ssvd.solvers.selection import Index, Matrix
from ssvd.solvers.spectral import leading_vectors


def leverage(a: Matrix, s1: int, s2: int, k: int, seed: int) -> Found:
    """Draw indices without replacement, with probability proportional to leverage score."""
    random = np.random.default_rng(seed)

    def draw(vectors: Matrix, count: int) -> Index:
        scores = (vectors**2).sum(axis=1) + 1e-15
        return np.sort(random.choice(len(scores), count, replace=False, p=scores / scores.sum()))

    left, right = leading_vectors(a, k)
    return Found(draw(left, s1), draw(right, s2))


def _largest_volume(vectors: Matrix, count: int) -> Index:
    k = vectors.shape[1]
    chosen = list(qr(vectors.T, mode="r", pivoting=True)[1][:k])
    while True:  # a coefficient above one is a swap that multiplies the volume by it
        weights = abs(np.linalg.solve(vectors[chosen].T, vectors.T))
        slot, row = np.unravel_index(weights.argmax(), weights.shape)
        if weights[slot, row] <= 1.01:
            break
        chosen[slot] = row
    while len(chosen) < count:
        gram = vectors[chosen].T @ vectors[chosen]
        gain = (vectors * np.linalg.solve(gram, vectors.T).T).sum(axis=1)
        gain[chosen] = -1.0
        chosen.append(gain.argmax())
    return np.sort(np.array(chosen, np.intp))


def max_volume(a: Matrix, s1: int, s2: int, k: int) -> Found:
    """Find k indices of locally greatest volume, then add those that raise it most."""
    left, right = leading_vectors(a, k)
    return Found(_largest_volume(left, s1), _largest_volume(right, s2))
