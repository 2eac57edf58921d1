"""What the algorithms share: the objective, the tie rule, simple bounds and the time budget.

Algorithms get a C-ordered float64 matrix whose entries lie within ±1.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from threading import Event

import numpy as np

from ssvd.errors import Cancelled
from ssvd.solvers.lapack import singular_values
from ssvd.solvers.selection import Index, Matrix

TIE = 1e-12
"""Objective values closer than this, relatively, are tied; rounding must not break ties."""


@dataclass(frozen=True)
class Found:
    """An algorithm's answer. ``value`` and ``upper`` are given where it has them anyway."""

    rows: Index
    cols: Index
    value: float | None = None
    upper: float | None = None
    finished: bool = True


class Budget:
    """A deadline and a cancel flag, both optional."""

    def __init__(self, seconds: float | None = None, cancel: Event | None = None) -> None:
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        self._cancel = cancel

    def left(self) -> float:
        """Return the seconds that remain. Raises ``Cancelled`` if the flag is set."""
        if self._cancel is not None and self._cancel.is_set():
            raise Cancelled
        return self._deadline - time.monotonic()

    def part(self, share: float) -> Budget:
        """Return a budget that ends after a share of the remaining time."""
        return Budget(share * self.left(), self._cancel)


def block(a: Matrix, rows: Index, cols: Index) -> Matrix:
    """Return a copy of a submatrix."""
    return a.take(rows, axis=0).take(cols, axis=1)


def ky_fan(b: Matrix, k: int) -> float:
    """Return the sum of the k largest singular values."""
    return float(singular_values(b)[:k].sum())


def eigen_sum(b: Matrix, k: int) -> float:
    """Return the sum of the k largest eigenvalues of a symmetric matrix."""
    return float(np.linalg.eigvalsh(b)[-k:].sum())


def largest(scores: Matrix, count: int, tie: float = TIE) -> Index:
    """Return the sorted indices of the ``count`` largest scores.

    Scores within ``tie`` times the greatest of each other are tied, and the lowest index wins.
    """
    cut = np.partition(scores, -count)[-count]
    slack = tie * abs(scores).max()
    above = np.flatnonzero(scores > cut + slack)
    level = np.flatnonzero(abs(scores - cut) <= slack)
    return np.sort(np.concatenate([above, level[: count - len(above)]]))


def first_best(values: Matrix | list[float]) -> int:
    """Return the first position whose value ties with the greatest."""
    best = np.max(values)
    return int(np.argmax(np.asarray(values) >= best - TIE * abs(best)))


def top_sum(values: Matrix, count: int) -> Matrix:
    """Sum the ``count`` largest entries along the last axis."""
    count = min(count, values.shape[-1])
    if count <= 0:
        return np.zeros(values.shape[:-1])
    return np.asarray(np.partition(values, -count, axis=-1)[..., -count:].sum(axis=-1))


def energy_bound(a: Matrix, s1: int, s2: int) -> float:
    """Return an upper bound on the squared Frobenius norm of every s1 × s2 submatrix."""

    def by_rows(x: Matrix, rows: int, cols: int) -> float:
        best = [top_sum(x[i : i + 256] ** 2, cols) for i in range(0, len(x), 256)]
        return float(top_sum(np.concatenate(best), rows))

    return min(by_rows(a, s1, s2), by_rows(a.T, s2, s1))


def better_side(a: Matrix, found: Found, k: int) -> Found:
    """Turn an SSVD answer into a sparse PCA answer: keep its rows or its columns."""
    sides = (found.rows, found.cols)
    side = sides[first_best([eigen_sum(block(a, s, s), k) for s in sides])]
    return Found(side, side, upper=found.upper, finished=found.finished)
