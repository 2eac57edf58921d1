"""Algorithm 4: start from the largest entry, then add the best row and column in turn."""

from __future__ import annotations

from typing import cast

import numpy as np

from ssvd.solvers.additions import best_index, best_line, eigenpairs, outside, rounding
from ssvd.solvers.common import Budget, Found, largest
from ssvd.solvers.kernels.secular import finalists
from ssvd.solvers.kernels.updates import rank_one_update
from ssvd.solvers.selection import Index, Matrix

_UPDATES = 40  # from one decomposition to the next, so that their rounding does not add up


class _Side:
    """The rows that are chosen so far, or the columns."""

    def __init__(self, a: Matrix, most: int) -> None:
        self._a, self._chosen, self._lines = a, np.empty(most, np.intp), np.empty((most, len(a.T)))
        self.count, self.free = 0, np.ones(len(a), bool)
        self.squares = np.zeros(len(a.T))
        """The squared length, within these lines, of each line that crosses them."""

    @property
    def chosen(self) -> Index:
        return self._chosen[: self.count]

    @property
    def lines(self) -> Matrix:
        return self._lines[: self.count]

    def take(self, index: int) -> None:
        line = self._lines[self.count]
        line[:], self._chosen[self.count], self.free[index] = self._a[index], index, False
        self.squares += line * line
        self.count += 1


class _Growth:
    """A growing submatrix B, with the eigenpairs of BᵀB brought up to date at each step."""

    _values: Matrix
    _basis: Matrix
    _error: float

    def __init__(self, a: Matrix, s1: int, s2: int, k: int, row: int, col: int) -> None:
        self.rows, self.cols, self._k = _Side(a, s1), _Side(a.T, s2), k
        self.rows.take(row)
        self.cols.take(col)
        self._decompose()

    def add_row(self) -> None:
        """A row x adds x xᵀ to BᵀB."""
        z = self._basis @ self.cols.lines
        best = self._best(self.rows, self.cols, z, 0.0)
        self._values, turn = rank_one_update(self._values, z[:, best].copy())
        self._update(turn @ self._basis)

    def add_col(self) -> None:
        """A column adds a border to BᵀB. With a multiple of I added, that too is of rank one."""
        shift = float(self._values[0] + self.rows.squares.max()) or 1.0
        scales = np.sqrt(self._values + shift)[:, None]
        z = self._basis / scales @ self._turned() @ self.rows.lines
        best = self._best(self.cols, self.rows, z, shift)
        own = z[:, best]
        own = np.append(own, np.sqrt(self.rows.squares[best] + shift - own @ own))
        self._values, turn = rank_one_update(np.append(self._values, -shift), own)
        turn[:, -1], turn[:, :-1] = turn @ own, turn[:, :-1] @ (scales * self._basis)
        self._update(turn / np.sqrt(self._values + shift)[:, None])

    def _turned(self) -> Matrix:
        return self.cols.lines.take(self.rows.chosen, axis=1)

    def _best(self, side: _Side, other: _Side, z: Matrix, shift: float) -> int:
        poles, lengths = np.append(self._values, -shift), other.squares + shift
        self._error += rounding(len(poles), poles[0] + lengths.max())
        k = min(self._k, side.count + 1, other.count)
        left = finalists(poles, z, lengths, side.free, k, self._error, True, 0.0)
        side.take(best := cast(int, best_line(left, other.lines.T, lambda: side.chosen, k)))
        return best

    def _update(self, basis: Matrix) -> None:
        self._values, self._basis = np.maximum(self._values, 0.0), basis
        if (self.rows.count + self.cols.count) % _UPDATES == 0:
            self._decompose()

    def _decompose(self) -> None:
        turned = self._turned()
        (self._values, self._basis), self._error = eigenpairs(turned @ turned.T), 0.0


def greedy(a: Matrix, s1: int, s2: int, k: int, budget: Budget) -> Found:
    """Run Algorithm 4. It heeds the cancel flag, but has no answer to give at a deadline."""
    row = int(np.argmax(np.maximum(a.max(axis=1), -a.min(axis=1))))
    col = int(np.argmax(abs(a[row])))
    if s1 >= s2:
        growth = _Growth(a, s1, s2, k, row, col)
        rows, add_row, cols, add_col = growth.rows, growth.add_row, growth.cols, growth.add_col
    else:  # the Gram matrix of the shorter side is the smaller one
        growth = _Growth(a.T, s2, s1, k, col, row)
        rows, add_row, cols, add_col = growth.cols, growth.add_col, growth.rows, growth.add_row
    for size in range(1, max(s1, s2)):
        budget.left()
        if size < s1:
            add_row()
        if size < s2:
            add_col()
    return Found(np.sort(rows.chosen), np.sort(cols.chosen))


def greedy_pca(a: Matrix, s: int, k: int, budget: Budget) -> Found:
    """Run Algorithm 4's sparse PCA version. Its first k steps take the largest diagonal."""
    chosen = largest(np.diag(a), k)
    while len(chosen) < s:
        budget.left()
        chosen = np.append(chosen, cast(int, best_index(a, chosen, outside(len(a), chosen), k)))
    chosen.sort()
    return Found(chosen, chosen)
