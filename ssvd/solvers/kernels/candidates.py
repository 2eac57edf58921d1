"""Algorithm 2's candidate selections.

Each choice of "the s largest" is made on float32 keys, which is quick. Only the entries too
close to the cut for float32 to order are compared again in float64.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import kernel

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int32]

_EPS32 = 2.0**-23
_EPS64 = 2.0**-52
_NEGLIGIBLE = 2.0**-40
"""Entries below this share of the largest are zero in float32 work, to keep denormals out."""
_DUST = 2.0**-56  # more than the squares of negligible entries can add up to


@kernel
def single_precision(a: Floats) -> tuple[Singles, Singles, Singles]:
    """Return ``a``, its squares and their transpose in float32. Needs entries within ±1."""
    m, n = a.shape
    single = np.empty((m, n), np.float32)
    squares = np.empty((m, n), np.float32)
    turned = np.empty((n, m), np.float32)
    for i in range(m):
        for j in range(n):
            x = a[i, j] if abs(a[i, j]) > _NEGLIGIBLE else 0.0
            single[i, j] = x
            squares[i, j] = x * x
    for first in range(0, m, 16):
        for j in range(n):
            for i in range(first, min(first + 16, m)):
                turned[j, i] = squares[i, j]
    return single, squares, turned


@kernel
def _count(bits: Indices, least: np.int32) -> np.int32:
    count = np.int32(0)
    for i in range(bits.size):
        count = np.int32(count + np.int32(bits[i] >= least))
    return count


@kernel
def _shortlist(keys: Singles, s: int, slack: float, out: Indices) -> int:
    """List every index that may be among the ``s`` largest, if keys are off by ``slack``.

    Non-negative floats order as their bit patterns do, so the cut is found by bisection on
    those, with counts that vectorise.
    """
    bits = keys.view(np.int32)
    low, high = 0, 0x7F800000
    while high - low > 1:
        middle = (low + high) // 2
        count = _count(bits, np.int32(middle))
        if count < s:
            high = middle
        else:
            low = middle
            if count == s:
                break
    cut = np.int32(low).view(np.float32)
    least = np.float32(cut * (1.0 - slack) - _DUST)
    found = 0
    for i in range(keys.size):
        out[np.uint32(found)] = i
        found += keys[i] >= least
    return found


@kernel
def _settle(listed: Indices, exact: Floats, found: int, s: int, tie: float) -> None:
    """Cut ``listed`` down to its ``s`` largest by ``exact``; ties go to the lowest index."""
    # The s-th largest is the smallest that has fewer than s above it.
    cut, low, high = np.inf, -1.0, np.inf
    for t in range(found):
        if low < exact[t] < high:
            above = 0
            for u in range(found):
                above += exact[u] > exact[t]
            if above < s:
                cut = high = exact[t]
            else:
                low = exact[t]
    spare = s
    for t in range(found):
        spare -= exact[t] > cut * (1.0 + tie)
    kept = 0
    for t in range(found):
        if exact[t] <= cut * (1.0 + tie):
            if spare == 0 or exact[t] < cut * (1.0 - tie):
                continue
            spare -= 1
        listed[kept] = listed[t]
        kept += 1


@kernel
def _sum_rows(squares: Singles, rows: Indices, s: int, sums: Singles) -> None:
    sums[:] = 0.0
    even = s - s % 4
    for t in range(0, even, 4):
        r0, r1, r2, r3 = rows[t], rows[t + 1], rows[t + 2], rows[t + 3]
        for j in range(sums.size):
            sums[j] += (squares[r0, j] + squares[r1, j]) + (squares[r2, j] + squares[r3, j])
    for t in range(even, s):
        for j in range(sums.size):
            sums[j] += squares[rows[t], j]


@kernel
def from_columns(
    a: Floats, down: int, along: int, squares: Singles, turned: Singles,
    rows: Indices, cols: Indices, energy: Floats,
) -> float:  # fmt: skip
    """Fill in each column's candidate, and an upper bound on its squared Frobenius norm.

    Column ``j`` proposes its s1 largest entries as ``rows[j]``, and the s2 columns that are
    longest on those rows as ``cols[j]``. Returns an upper bound on the squared Frobenius norm
    of any s1 × s2 submatrix. Entry (i, j) is ``a[i * down + j * along]``.
    """
    m, n = squares.shape
    s1, s2 = rows.shape[1], cols.shape[1]
    listed = np.empty(max(m, n) + 1, np.int32)
    exact = np.empty(max(m, n))
    sums = np.empty(n, np.float32)
    own = np.empty(n, np.float32)
    slack = (s1 + 4) * _EPS32
    for j in range(n):
        found = _shortlist(turned[j], s1, 0.0, listed)
        if found > s1:
            for t in range(found):
                exact[t] = abs(a[listed[t] * down + j * along])
            _settle(listed, exact, found, s1, 0.0)
        for t in range(s1):
            rows[j, t] = listed[t]

        _sum_rows(squares, listed, s1, sums)
        own[j] = sums[j]
        found = _shortlist(sums, s2, slack, listed)
        if found > s2:
            doubtful = np.inf
            for t in range(found):
                doubtful = min(doubtful, sums[listed[t]])
            doubtful = (doubtful + 2 * _DUST) * (1.0 + 4 * slack)
            for t in range(found):
                total = np.inf
                if sums[listed[t]] <= doubtful:
                    total = 0.0
                    for u in range(s1):
                        total += a[rows[j, u] * down + listed[t] * along] ** 2
                exact[t] = total
            _settle(listed, exact, found, s2, (s1 + 4) * _EPS64)
        total = 0.0
        for t in range(s2):
            cols[j, t] = listed[t]
            total += sums[listed[t]]
        energy[j] = total * (1.0 + slack)

    found = _shortlist(own, s2, 0.0, listed)
    total, least = 0.0, np.inf
    for t in range(found):
        total += own[listed[t]]
        least = min(least, own[listed[t]])
    return float((total - (found - s2) * least) * (1.0 + slack))


@kernel
def distinct(rows: Indices, cols: Indices) -> NDArray[np.bool_]:
    """Mark the candidates that do not repeat an earlier one."""
    count = len(rows)
    first = np.ones(count, np.bool_)
    size = 4 * count + 1
    table = np.full(size, -1)
    for c in range(count):
        code = 0
        for t in range(rows.shape[1]):
            code += (rows[c, t] + 7919) * (rows[c, t] + t)
        for t in range(cols.shape[1]):
            code += (cols[c, t] + 104729) * (cols[c, t] + t)
        slot = code % size
        while first[c] and table[slot] >= 0:
            other, differences = table[slot], 0
            for t in range(rows.shape[1]):
                differences += rows[c, t] != rows[other, t]
            for t in range(cols.shape[1]):
                differences += cols[c, t] != cols[other, t]
            first[c] = differences > 0
            slot = (slot + 1) % size
        if first[c]:
            table[slot] = c
    return first
