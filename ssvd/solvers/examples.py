"""The paper's worst-case examples: matrices on which a guarantee is tight.

They are tight only if ties break unluckily, so an algorithm may do better on them here.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, hadamard

from ssvd.solvers.selection import Matrix


@dataclass(frozen=True)
class Example:
    """A matrix, the sizes it was built for, and its known optimum."""

    title: str
    matrix: Matrix
    s1: int
    s2: int
    k: int
    optimum: float
    pca: bool = False


def _hadamard_trap(s1: int, s2: int, k: int, stretch: float) -> Matrix:
    """k + 1 equal singular values, the last of which leads to a poor corner."""
    h, f = hadamard(s1), hadamard(s2)
    hidden = block_diag(np.zeros((s1, s2)), stretch * h[:, :k] @ f[:, :k].T)
    return np.asarray(hidden + np.outer(np.r_[np.ones(s1), h[:, k]], np.r_[np.ones(s2), f[:, k]]))


def worst_cases() -> list[Example]:
    """Return Examples 1 to 8 of the paper, at small sizes."""
    s, k = 4, 2
    signs = np.kron(np.eye(k), np.ones((s // k, 1))) @ hadamard(s)[:, :k].T
    stripes = np.kron(np.eye(s), np.ones((1, s)))
    second = np.zeros(((2 + s) * s, (2 + s) * s))
    second[:s, : s * s], second[:s, -s:], second[2 * s :, -s:] = stripes, signs, stripes.T
    lone = np.diag([1.0] + [0.0] * (s - 1))
    ones, spread = np.ones((s, s)), k**0.5 * s
    trap = _hadamard_trap(s, s, k, 2.0)
    return [
        Example("1: against Frobenius", block_diag(np.ones((3, s)), 2 * np.eye(3, s)), 3, s, 3, 6),
        Example("2: against row-column", second, s, s, k, spread),
        Example("3: against spectral", trap, s, s, k, 2 * s * k),
        Example("4: against greedy and local search", block_diag(lone, signs), s, s, k, spread),
        Example("5: PCA, against Frobenius", block_diag(ones, 2 * np.eye(s)), s, s, s, 8, True),
        Example("6: PCA, against row-column", block_diag(lone, np.eye(s)), s, s, s, s, True),
        Example("7: PCA, against spectral", trap, s, s, k, 2 * s * k, True),
        Example("8: PCA, against the searches", block_diag(np.eye(s), ones), s, s, k, s, True),
    ]
