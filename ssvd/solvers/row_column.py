"""Algorithm 2: the best of one candidate per column and one per row.

Taken literally, that is an SVD per candidate. Here two float32 screens give each candidate an
upper bound, and only those whose bound reaches the best value get their float64 SVD. The
screens decide how long that takes, never what comes out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssvd.solvers.bounds import value_bound
from ssvd.solvers.common import TIE, Found, better_side, block, first_best, ky_fan
from ssvd.solvers.kernels.candidates import (
    Indices,
    Singles,
    distinct,
    from_columns,
    single_precision,
)
from ssvd.solvers.kernels.lanes import LANES
from ssvd.solvers.kernels.screen_gram import gram_bounds
from ssvd.solvers.kernels.screen_lanczos import lanczos_bounds
from ssvd.solvers.selection import Index, Matrix

Mask = NDArray[np.bool_]

_LANCZOS_STEPS = 3
_FLAT = 0.98  # the first screen is left out where it lowers no bound to less than this share
_SCREEN_CELLS = 2**20  # beyond this, a batch of submatrices would take too much memory


@dataclass(frozen=True)
class Candidates:
    """Candidate ``c`` is ``rows[c]`` × ``cols[c]``; the columns' candidates come first."""

    single: Singles
    rows: Indices
    cols: Indices
    energy: Matrix
    energy_bound: float


def candidates(a: Matrix, s1: int, s2: int, *, columns_only: bool = False) -> Candidates:
    """Return Algorithm 2's candidates, repeats included."""
    m, n = a.shape
    count = n if columns_only else n + m
    single, squares, turned = single_precision(a)
    rows, cols = np.empty((count, s1), np.int32), np.empty((count, s2), np.int32)
    energy = np.empty(count)
    flat = a.reshape(-1)
    bound = from_columns(flat, n, 1, squares, turned, rows[:n], cols[:n], energy[:n])
    if not columns_only:
        other = from_columns(flat, 1, n, turned, squares, cols[n:], rows[n:], energy[n:])
        bound = min(bound, other)
    return Candidates(single, rows, cols, energy, bound)


def upper_bounds(c: Candidates, todo: Index, k: int) -> Matrix:
    """Bound every candidate's value from above, tightly for those of ``todo`` that may win."""
    s1, s2 = c.rows.shape[1], c.cols.shape[1]
    upper = np.sqrt(k * c.energy)
    if s1 * s2 > _SCREEN_CELLS:
        return upper
    margin = (s1 + s2 + 16) * 2.0**-23
    shared = (c.single, c.rows, c.cols, c.energy)

    def promising() -> Index:
        return np.sort(todo[np.argsort(-upper[todo])[:LANES]])

    if len(todo) > LANES:
        trial = promising()
        before = upper[trial]
        lanczos_bounds(*shared, trial, k, _LANCZOS_STEPS, margin, upper)
        if not np.all(upper[trial] > _FLAT * before):
            lanczos_bounds(*shared, todo, k, _LANCZOS_STEPS, margin, upper)
    first = promising()
    floor = gram_bounds(*shared, _batched(first), k, margin, upper, 0.0)
    left = upper >= floor
    left[first] = False
    if len(rest := todo[left[todo]]):
        # Neighbours go together, since they share most of their work.
        border = np.searchsorted(rest, c.single.shape[1])
        batches = np.concatenate([_batched(rest[:border]), _batched(rest[border:])])
        batches = batches[np.argsort(-upper[batches].max(axis=1))]
        gram_bounds(*shared, batches, k, margin, upper, floor)
    return upper


def _batched(chosen: Index) -> Index:
    """Return lines of LANES candidates, the last filled up with repeats."""
    return np.concatenate([chosen, chosen[-1:].repeat(-len(chosen) % LANES)]).reshape(-1, LANES)


def row_column(a: Matrix, s1: int, s2: int, k: int, *, columns_only: bool = False) -> Found:
    """Run Algorithm 2."""
    lit_rows, lit_cols = (np.asarray(a.any(axis=axis)) for axis in (1, 0))
    if 2 * lit_rows.sum() * lit_cols.sum() > a.size:
        return _best_candidate(a, s1, s2, k, columns_only, None)
    rows, cols = _choosable(lit_rows, s1), _choosable(lit_cols, s2)
    lit = (lit_rows[rows], lit_cols[cols])
    found = _best_candidate(block(a, rows, cols), s1, s2, k, columns_only, lit)
    return Found(rows[found.rows], cols[found.cols], found.value, found.upper)


def _choosable(lit: Mask, count: int) -> Index:
    """Return the lines that are not all zero, those that can win a tie, and the first of zeros.

    Ties go to the lowest index, so a line of zeros is only ever chosen from the first ``count``.
    Every line of zeros proposes the same candidate, so one of them stands for all.
    """
    kept = lit.copy()
    kept[:count] = kept[lit.argmin()] = True
    return np.flatnonzero(kept)


def _best_candidate(
    a: Matrix, s1: int, s2: int, k: int, columns_only: bool, lit: tuple[Mask, Mask] | None
) -> Found:
    """``lit`` marks the rows and columns that are not all zero, if many are."""
    c = candidates(a, s1, s2, columns_only=columns_only)
    if lit is None:
        todo = np.flatnonzero(distinct(c.rows, c.cols))
    else:  # candidates that differ only in lines of zeros have the same value
        bare = (
            np.where(on[i], i, np.int32(-1)) for on, i in zip(lit, (c.rows, c.cols), strict=True)
        )
        todo = np.flatnonzero(distinct(*map(np.sort, bare)))
    upper = upper_bounds(c, todo, k)
    values, best = np.full(len(upper), -1.0), 0.0
    for i in todo[np.argsort(-upper[todo])]:
        if upper[i] < best * (1 - TIE):
            break
        chosen = block(a, c.rows[i], c.cols[i])
        if lit is not None:
            chosen = chosen[chosen.any(axis=1)][:, chosen.any(axis=0)]
        values[i] = ky_fan(chosen, k) if chosen.size else 0.0
        best = max(best, values[i])
    winner = first_best(values)
    rows, cols = c.rows[winner].astype(np.intp), c.cols[winner].astype(np.intp)
    return Found(rows, cols, float(values[winner]), value_bound(a, s1, s2, k, c.energy_bound))


def row_column_pca(a: Matrix, s: int, k: int) -> Found:
    """Run Algorithm 2's sparse PCA version."""
    return better_side(a, row_column(a, s, s, k, columns_only=True), k)
