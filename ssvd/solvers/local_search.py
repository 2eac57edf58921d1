"""Algorithm 5: swap one row or column at a time until no swap helps.

Each selected index in turn is taken out and replaced by the best outsider, if that raises the
value by more than the factor 1 + δ.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ssvd.solvers.additions import best_index, best_line, eigenpairs, outside, rounding
from ssvd.solvers.common import TIE, Budget, Found, block, eigen_sum, ky_fan
from ssvd.solvers.kernels.secular import finalists
from ssvd.solvers.kernels.updates import rank_one_update
from ssvd.solvers.selection import Index, Matrix

Replacement = Callable[[int, float], int | None]
"""Given a slot and a value to beat, returns the best outsider for that slot, if any beats it."""


def _swap(
    sides: Sequence[tuple[Index, int, Callable[[], Replacement]]],
    value: Callable[[], float],
    delta: float,
    budget: Budget,
) -> bool:
    """Improve each side's indices in place; return whether no swap is left.

    A side's `Replacement` is made anew whenever the selection has changed.
    """
    current = value()
    slots = sum(len(chosen) for chosen, size, _ in sides if len(chosen) < size)
    unchanged = 0
    while unchanged < slots:
        for chosen, size, replacing in sides:
            chosen.sort()
            replacement = None
            for slot in range(len(chosen) if len(chosen) < size else 0):
                if unchanged == slots:
                    return True
                if budget.left() <= 0:
                    return False
                replacement = replacement or replacing()
                best = replacement(slot, current * (1 + delta) * (1 + 4 * TIE))
                unchanged += 1
                if best is not None:
                    chosen[slot], replacement = best, None
                    current, unchanged = value(), -len(chosen)  # sorting may reorder this side
    return True


def _row_replacement(a: Matrix, rows: Index, cols: Index, k: int) -> Replacement:
    """Decompose the selection once. Taking a row out of it is then an update of rank one."""
    lines = a[:, cols]
    if 2 * len(rows) >= len(cols):
        values, basis = eigenpairs((b := lines[rows]).T @ b)
    else:
        _, sigma, basis = np.linalg.svd(lines[rows], full_matrices=False)
        values = sigma**2
    z, lengths = basis[::-1].copy() @ lines.T, np.einsum("ij,ij->i", lines, lines)
    negated, poles, free = -values[::-1], np.zeros(len(values) + 1), outside(len(a), rows)
    error = 2 * rounding(len(poles), values[0] + lengths.max())

    def replacement(slot: int, beat: float) -> int | None:
        without, turn = rank_one_update(negated, z[:, rows[slot]].copy())
        np.maximum(-without[::-1], 0.0, out=poles[:-1])
        left = finalists(poles, turn[::-1].copy() @ z, lengths, free, k, error, True, beat)
        return best_line(left, lines, partial(np.delete, rows, slot), k, beat)

    return replacement


def local_search(a: Matrix, start: Found, k: int, delta: float, budget: Budget) -> Found:
    """Run Algorithm 5 from ``start``."""
    rows, cols = start.rows.copy(), start.cols.copy()
    sides = [
        (rows, a.shape[0], partial(_row_replacement, a, rows, cols, k)),
        (cols, a.shape[1], partial(_row_replacement, a.T, cols, rows, k)),
    ]
    finished = _swap(sides, lambda: ky_fan(block(a, rows, cols), k), delta, budget)
    return Found(np.sort(rows), np.sort(cols), finished=finished)


def local_search_pca(a: Matrix, start: Found, k: int, delta: float, budget: Budget) -> Found:
    """Run Algorithm 5's sparse PCA version from ``start``."""
    chosen = start.rows.copy()

    def replacement(slot: int, beat: float) -> int | None:
        return best_index(a, np.delete(chosen, slot), outside(len(a), chosen), k, beat)

    sides = [(chosen, len(a), lambda: replacement)]
    finished = _swap(sides, lambda: eigen_sum(block(a, chosen, chosen), k), delta, budget)
    chosen.sort()
    return Found(chosen, chosen, finished=finished)
