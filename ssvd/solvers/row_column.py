"""Algorithm 2: the best of one candidate per column and one per row.

Taken literally, that is an SVD per candidate. Here two float32 screens give each candidate an
upper bound, and only those whose bound reaches the best value get their float64 SVD. The
screens decide how long that takes, never what comes out.

For a candidate B, let λᵢ be the eigenvalues of BBᵀ. The sums Σλᵢ and Σλᵢ² are cheap, and a few
Lanczos steps give lower bounds θᵢ ≤ λᵢ, from which `kernels.ritz` makes the upper bound. The first
screen uses only θ₁ and Σλᵢ. The second takes more steps, until the candidate cannot win.

Neighbouring candidates differ in few rows and columns, so their sums and BBᵀ are updated. The
margin for rounding is (s1 + s2 + 16)·2⁻²³, the worst case for these sums, plus a running bound on
the error of the updates. In a frame's excess most rows and columns are zero, and those that could
not even win a tie are dropped first.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssvd.solvers.bounds import residual_bound
from ssvd.solvers.common import TIE, Found, better_side, block, first_best, ky_fan
from ssvd.solvers.kernels.candidates import largest_entries, longest_columns
from ssvd.solvers.kernels.leading import first_bounds
from ssvd.solvers.kernels.screen import tighten
from ssvd.solvers.kernels.sets import Bits, distinct, set_bits
from ssvd.solvers.kernels.singles import Indices, Singles, single_precision
from ssvd.solvers.selection import Index, Matrix

Mask = NDArray[np.bool_]

_PROBES = 6  # candidates that are bounded first, to have a value to beat
_NEAR = 0.003  # how tight a first bound need be, of a candidate that may win


class Lines(NamedTuple):
    """A matrix's rows, or its columns, and which of them each candidate has."""

    single: Singles
    chosen: Indices
    bits: Bits

    @classmethod
    def empty(cls, single: Singles, count: int, size: int) -> Lines:
        """Return room for ``count`` candidates that have ``size`` of these lines."""
        words = -(-len(single) // 64)
        return cls(single, np.empty((count, size), np.int32), np.zeros((count, words), np.uint64))

    @property
    def for_kernels(self) -> tuple[Singles, Bits, int]:
        """The lines, the bits, and how many lines a candidate has."""
        return self.single, self.bits, self.chosen.shape[1]


@dataclass(frozen=True)
class Candidates:
    """The columns' candidates come first. An energy is a bound on a sum of squares."""

    rows: Lines
    cols: Lines
    energy: Matrix
    energy_bound: float


def candidates(a: Matrix, s1: int, s2: int, *, columns_only: bool = False) -> Candidates:
    """Return Algorithm 2's candidates, repeats included."""
    (m, n), (single, turned) = a.shape, single_precision(a)
    energy = np.empty(n if columns_only else n + m)
    rows, cols = Lines.empty(single, len(energy), s1), Lines.empty(turned, len(energy), s2)

    def propose(part: slice, first: Lines, second: Lines, down: int, along: int) -> float:
        exact, bits = (a.reshape(-1), down, along), first.bits[part]
        chosen, then = first.chosen[part], second.chosen[part]
        largest_entries(*exact, second.single, chosen)
        set_bits(chosen, bits)
        bound = longest_columns(*exact, first.single, chosen, bits, then, energy[part])
        set_bits(then, second.bits[part])
        return bound

    bound = propose(slice(n), rows, cols, n, 1)
    if not columns_only:
        bound = min(bound, propose(slice(n, None), cols, rows, 1, n))
    return Candidates(rows, cols, energy, bound)


def upper_bounds(c: Candidates, todo: Index, k: int) -> Matrix:
    """Bound every candidate's value from above, tightly for those of ``todo`` that may win."""
    if len(todo) == 1:
        return np.sqrt(k * c.energy)
    upper = first_bounds(*c.rows.for_kernels, c.cols.chosen, todo, c.energy, k)
    promising = todo[upper[todo].argsort()[::-1][: len(todo) // 3 + 1]]
    probes = promising[:: len(promising) // _PROBES + 1].copy()
    short, long = sorted((c.rows.for_kernels, c.cols.for_kernels), key=lambda side: side[2])
    tighten(*short, *long, todo, probes, k, upper, _NEAR)
    return upper


def row_column(
    a: Matrix, s1: int, s2: int, k: int, *, columns_only: bool = False, bounded: bool = True
) -> Found:
    """Run Algorithm 2 on entries within ±1. Unless ``bounded``, the optimum gets no upper bound."""
    nonzero = a != 0
    lit_rows, lit_cols = np.asarray(nonzero.any(axis=1)), np.asarray(nonzero.any(axis=0))
    if 2 * np.count_nonzero(lit_rows) * np.count_nonzero(lit_cols) > a.size:
        return _best_candidate(a, s1, s2, k, columns_only, bounded, None)
    rows, cols = _choosable(lit_rows, s1), _choosable(lit_cols, s2)
    lit = (lit_rows[rows], lit_cols[cols])
    found = _best_candidate(block(a, rows, cols), s1, s2, k, columns_only, bounded, lit)
    return Found(rows[found.rows], cols[found.cols], found.value, found.upper)


def _choosable(lit: Mask, count: int) -> Index:
    """Return the lines that are not all zero, those that can win a tie, and the first of zeros.

    Ties go to the lowest index, so a line of zeros is only ever chosen from the first ``count``.
    Every line of zeros proposes the same candidate, so one of them stands for all.
    """
    kept = lit.copy()
    kept[:count] = kept[lit.argmin()] = True
    return np.flatnonzero(kept)


def _distinct(c: Candidates, lit: tuple[Mask, Mask] | None) -> Index:
    """Return the candidates that differ from every earlier one, in more than lines of zeros."""
    row_mask, col_mask = (np.zeros_like(side.bits[:1]) for side in (c.rows, c.cols))
    if lit is None:
        return distinct(c.rows.bits, ~row_mask, c.cols.bits, ~col_mask)
    for on, mask in zip(lit, (row_mask, col_mask), strict=True):
        set_bits(np.flatnonzero(on).astype(np.int32)[None], mask)
    return distinct(c.rows.bits, row_mask, c.cols.bits, col_mask)


def _best_candidate(
    a: Matrix,
    s1: int,
    s2: int,
    k: int,
    columns_only: bool,
    bounded: bool,
    lit: tuple[Mask, Mask] | None,
) -> Found:
    """``lit`` marks the rows and columns that are not all zero, if many are."""
    c = candidates(a, s1, s2, columns_only=columns_only)
    todo = _distinct(c, lit)
    upper = upper_bounds(c, todo, k)
    values, best = np.full(len(upper), -1.0), 0.0
    for i in todo[upper[todo].argsort()[::-1]]:
        if upper[i] < best * (1 - TIE):
            break
        chosen = block(a, c.rows.chosen[i], c.cols.chosen[i])
        if lit is not None:
            chosen = chosen[chosen.any(axis=1)][:, chosen.any(axis=0)]
        values[i] = ky_fan(chosen, k) if chosen.size else 0.0
        best = max(best, values[i])
    winner = first_best(values)
    rows, cols = c.rows.chosen[winner].astype(np.intp), c.cols.chosen[winner].astype(np.intp)
    if not bounded:
        return Found(rows, cols, float(values[winner]))
    bound = residual_bound(c.rows.single, c.cols.single, s1, s2, k, c.energy_bound, best)
    return Found(rows, cols, float(values[winner]), bound)


def row_column_pca(a: Matrix, s: int, k: int) -> Found:
    """Run Algorithm 2's sparse PCA version."""
    return better_side(a, row_column(a, s, s, k, columns_only=True), k)
