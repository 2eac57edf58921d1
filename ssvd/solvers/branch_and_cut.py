"""The exact solver for SSVD: a depth-first search over rows and columns.

It starts from the result of local search. The paper's cut serves for sparse PCA, but is weak here.

A node has chosen some indices and left others free. Any completion's singular values lie above
those of the chosen block and below those of the block with every free index kept, and their
squares sum to at most an energy bound. The node's bound is the best sum under those limits.
"""

from __future__ import annotations

import itertools
from math import comb
from typing import NamedTuple

import numpy as np

from ssvd.solvers.bounds import value_bound
from ssvd.solvers.common import Budget, Found, block, ky_fan, top_sum
from ssvd.solvers.local_search import local_search
from ssvd.solvers.row_column import row_column
from ssvd.solvers.selection import Index, Matrix

PROOF_TOLERANCE = 1e-10
"""A node is closed when its bound is within this of the best value, relatively."""

_LEAF_CELLS = 4096  # with no more entries than this in all completions, try them all at once


class _Side(NamedTuple):
    """Rows or columns, in falling order of promise: those chosen, and the first still free."""

    chosen: tuple[int, ...]
    first: int
    size: int
    wanted: int

    @property
    def missing(self) -> int:
        return self.wanted - len(self.chosen)

    @property
    def ways(self) -> int:
        return comb(self.size - self.first, self.missing)

    def settled(self) -> _Side:
        """Fill the side if there is only one way to."""
        if self.ways > 1:
            return self
        rest = tuple(range(self.first, self.first + self.missing))
        return self._replace(chosen=self.chosen + rest, first=self.size)

    def possible(self) -> Index:
        return np.array([*self.chosen, *range(self.first, self.size)])

    def completions(self) -> Index:
        rests = itertools.combinations(range(self.first, self.size), self.missing)
        return np.array([self.chosen + rest for rest in rests])

    def children(self) -> tuple[_Side, _Side]:
        """Return the side without its first free index, and with it."""
        without = self._replace(first=self.first + 1)
        return without.settled(), without._replace(chosen=(*self.chosen, self.first)).settled()


def _energy(w: Matrix, rows: _Side, cols: _Side) -> float:
    p, q = len(rows.chosen), len(cols.chosen)
    best = w[:, :q].sum(axis=1) + top_sum(w[:, q:], cols.missing)
    return float(best[:p].sum() + top_sum(best[p:], rows.missing))


def _node_bound(a: Matrix, rows: _Side, cols: _Side, k: int) -> float:
    b = block(a, rows.possible(), cols.possible())
    w = b * b
    energy = min(_energy(w, rows, cols), _energy(w.T, cols, rows))
    high, low = np.linalg.svd(b, compute_uv=False)[:k], np.zeros(k)
    if rows.chosen and cols.chosen:
        sigma = np.linalg.svd(b[: len(rows.chosen), : len(cols.chosen)], compute_uv=False)
        low[: len(sigma)] = sigma[:k]
        energy -= float(sigma[k:] @ sigma[k:])
    # The best values sit at one common level wherever their own limits allow it.
    levels = np.sort(np.concatenate([low, high])) ** 2
    used = np.clip(levels[:, None], low**2, high**2).sum(axis=1)
    level = np.interp(energy + 1e-14 * float(w.sum()), used, levels)
    return float(np.clip(np.sqrt(level), low, high).sum())


def branch_and_cut(a: Matrix, s1: int, s2: int, k: int, budget: Budget) -> Found:
    """Prove the optimum, or return the best selection and a bound when time runs out."""
    start = local_search(a, row_column(a, s1, s2, k), k, 0.0, budget.part(0.9))
    best_rows, best_cols = start.rows, start.cols
    best = ky_fan(block(a, best_rows, best_cols), k)
    row_order = np.argsort(-np.einsum("ij,ij->i", a, a), kind="stable")
    col_order = np.argsort(-np.einsum("ij,ij->j", a, a), kind="stable")
    bound = value_bound(a, s1, s2, k)
    # A node costs an SVD, which cannot be interrupted; assume a slow 1e9 operations a second.
    node_seconds = 1e-9 * a.size * min(a.shape)
    stack = [(bound, _Side((), 0, len(a), s1).settled(), _Side((), 0, a.shape[1], s2).settled())]
    a = block(a, row_order, col_order)
    while stack and budget.left() > node_seconds:
        bound, rows, cols = stack.pop()
        if bound <= best * (1 + PROOF_TOLERANCE):
            continue
        if rows.ways * cols.ways <= max(1, _LEAF_CELLS // (s1 * s2)):
            r, c = rows.completions(), cols.completions()
            blocks = a[r[:, None, :, None], c[None, :, None, :]]
            values = np.linalg.svd(blocks, compute_uv=False)[..., :k].sum(axis=-1)
            i, j = np.unravel_index(values.argmax(), values.shape)
            if values[i, j] > best * (1 + PROOF_TOLERANCE):
                best, best_rows, best_cols = values[i, j], row_order[r[i]], col_order[c[j]]
            continue
        bound = min(bound, _node_bound(a, rows, cols, k))
        if cols.ways == 1 or (rows.ways > 1 and rows.ways <= cols.ways):
            stack += [(bound, child, cols) for child in rows.children()]
        else:
            stack += [(bound, rows, child) for child in cols.children()]
    closed = best * (1 + PROOF_TOLERANCE)
    upper = max([closed, *(node[0] for node in stack)])
    return Found(np.sort(best_rows), np.sort(best_cols), upper=upper, finished=upper <= closed)
