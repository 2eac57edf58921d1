"""Algorithm 2's candidate selections.

Each choice of "the s largest" is made on float32 keys, which is quick. Only the entries too
close to the cut for float32 to order are compared again in float64.
"""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import kernel, subkernel

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int32]

_EPS32 = 2.0**-23
_EPS64 = 2.0**-52
NEGLIGIBLE = 2.0**-40
"""Entries below this share of the largest are not told apart in float32, to keep denormals out."""
_DUST = 2.0**-56  # more than the squares of negligible entries can add up to
_INFINITY = 0x7F800000  # as float32's bits
_STRIDE = 2**17  # in bits, about 1%
_GROUP = 4


@kernel
def single_precision(a: Floats) -> tuple[Singles, Singles, Singles]:
    """Return ``a``, its squares and their transpose in float32. Needs entries within ±1.

    A square is zero only where its entry is.
    """
    m, n = a.shape
    single = np.empty((m, n), np.float32)
    squares = np.empty((m, n), np.float32)
    turned = np.empty((n, m), np.float32)
    for i in range(m):
        for j in range(n):
            x = a[i, j]
            single[i, j] = x if abs(x) > NEGLIGIBLE else 0.0
            squares[i, j] = max(x * x, NEGLIGIBLE**2) if x else 0.0
    for first in range(0, m, 8):
        for j in range(n):
            for i in range(first, min(first + 8, m)):
                turned[j, np.uint32(i)] = squares[np.uint32(i), j]
    return single, squares, turned


@subkernel
def _count(bits: Indices, least: int) -> int:
    count, floor = np.int32(0), np.int32(least)
    for i in range(bits.size):
        count = np.int32(count + np.int32(bits[i] >= floor))
    return int(count)


@subkernel
def _cut(keys: Singles, s: int, guess: float) -> float:
    """Return a value that the ``s`` largest keys reach, and no other unless it ties.

    Non-negative floats order as their bit patterns do, so it is found by bisection on those,
    with counts that vectorise, after growing steps from ``guess``.
    """
    bits = keys.view(np.int32)
    if _count(bits, intp(1)) < s:
        return 0.0
    low, high, stride = 1, _INFINITY, _STRIDE
    middle = max(int(np.float32(guess).view(np.int32)), 2)
    while high - low > 1:
        count = _count(bits, middle)
        if count < s:
            high, middle = middle, max(middle - stride, (low + middle) // 2)
        else:
            low, middle = middle, min(middle + stride, (middle + high) // 2)
            if count == s:
                break
        stride = min(4 * stride, _INFINITY)
    return float(np.int32(low).view(np.float32))


@subkernel
def _shortlist(keys: Singles, s: int, cut: float, slack: float, out: Indices) -> int:
    """List every index that may be among the ``s`` largest, if keys are off by ``slack``."""
    least, found, last = np.float32(max(cut * (1.0 - slack) - _DUST, 0.0)), 0, 0
    if not cut:  # zeros are exact, and the first of them fill the list up
        least, spare = np.float32(NEGLIGIBLE**2), s - _count(keys.view(np.int32), intp(1))
        while spare:
            spare -= keys[last] == 0
            out[last] = last
            found = last = last + 1
    for i in range(last, keys.size):
        out[np.uint32(found)] = i
        found += keys[np.uint32(i)] >= least
    return found


@subkernel
def _doubtful(
    keys: Singles, listed: Indices, found: int, cut: float, slack: float, out: Indices
) -> int:
    """List the places in a shortlist whose keys are too close to the cut to be sure of."""
    sure, count = (cut + 2 * _DUST) * (1.0 + 4 * slack), 0
    for t in range(found):
        out[np.uint32(count)] = t
        count += keys[np.uint32(listed[t])] <= sure
    return count


@subkernel
def _settle(
    listed: Indices, found: int, s: int, places: Indices, exact: Floats, count: int, tie: float
) -> None:
    """Cut ``listed`` down to ``s``, by the ``exact`` keys of some ``places`` in it.

    Ties go to the lowest index.
    """
    # The last to stay is the smallest that has fewer than all who stay above it.
    spare, cut, low, high = count - (found - s), np.inf, -1.0, np.inf
    for t in range(count):
        if low < exact[t] < high:
            above = 0
            for u in range(count):
                above += exact[u] > exact[t]
            if above < spare:
                cut = high = exact[t]
            else:
                low = exact[t]
    for t in range(count):
        spare -= exact[t] > cut * (1.0 + tie)
    for t in range(count):
        if exact[t] <= cut * (1.0 + tie):
            if spare == 0 or exact[t] < cut * (1.0 - tie):
                listed[places[t]] = -1
            else:
                spare -= 1
    kept = 0
    for t in range(found):
        listed[np.uint32(kept)] = index = listed[t]
        kept += index >= 0


@subkernel
def _add_rows(squares: Singles, rows: Indices, count: int, sums: Singles) -> None:
    even = count - count % 4
    for t in range(0, even, 4):
        r0, r1, r2, r3 = rows[t], rows[t + 1], rows[t + 2], rows[t + 3]
        for j in range(sums.size):
            sums[j] += (squares[r0, j] + squares[r1, j]) + (squares[r2, j] + squares[r3, j])
    for t in range(even, count):
        for j in range(sums.size):
            sums[j] += squares[rows[t], j]


@subkernel
def _largest_entries(a: Floats, down: int, along: int, turned: Singles, rows: Indices) -> None:
    """Fill in the rows of each column's largest entries."""
    (n, m), s, cut = turned.shape, rows.shape[1], 0.0
    listed, places, exact = np.empty(m + 1, np.int32), np.empty(m + 1, np.int32), np.empty(m)
    for j in range(n):
        keys = turned[j]
        cut = _cut(keys, s, cut)
        found = _shortlist(keys, s, cut, 0.0, listed)
        if found > s:
            count = _doubtful(keys, listed, found, cut, 0.0, places)
            for t in range(count):
                exact[t] = abs(a[listed[places[t]] * down + j * along])
            _settle(listed, found, s, places, exact, count, 0.0)
        for t in range(s):
            rows[j, t] = listed[t]


@subkernel
def _sum_group(
    squares: Singles, group: Indices, votes: Indices, listed: Indices, sums: Singles
) -> None:
    """Sum the rows of each of a few candidates. Neighbours share most, which are added once."""
    size, s = group.shape
    for c in range(size):
        for t in range(s):
            votes[np.uint32(group[c, t])] += 1
    for c in range(size, -1, -1):  # first the shared rows, into the spare line
        shared, count, own = c == size, intp(0), group[c % size]
        for t in range(s):
            listed[np.uint32(count)] = own[t]
            count += (votes[np.uint32(own[t])] == size) == shared
        for j in range(sums.shape[1]):
            sums[c, j] = 0.0 if shared else sums[size, j]
        _add_rows(squares, listed, count, sums[c])
    for i in range(votes.size):
        votes[i] = 0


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
    listed, places = np.empty(max(m, n) + 1, np.int32), np.empty(n + 1, np.int32)
    exact, votes = np.empty(n), np.zeros(m, np.int32)
    together, own = np.empty((_GROUP + 1, n), np.float32), np.empty(n, np.float32)
    slack, cut = (s1 + 4) * _EPS32, 0.0
    _largest_entries(a, down, along, turned, rows)
    for j in range(n):
        if j % _GROUP == 0:
            _sum_group(squares, rows[j : j + _GROUP], votes, listed, together)
        sums = together[j % _GROUP]
        own[j], cut = sums[j], _cut(sums, s2, cut)
        found = _shortlist(sums, s2, cut, slack, listed)
        if found > s2:
            count = _doubtful(sums, listed, found, cut, slack, places)
            for t in range(count):
                total = 0.0
                for u in range(s1):
                    total += a[rows[j, u] * down + listed[places[t]] * along] ** 2
                exact[t] = total
            _settle(listed, found, s2, places, exact, count, (s1 + 4) * _EPS64)
        total = 0.0
        for t in range(s2):
            cols[j, t] = listed[t]
            total += sums[np.uint32(listed[t])]
        energy[j] = total * (1.0 + slack)

    found = _shortlist(own, s2, _cut(own, s2, cut), 0.0, listed)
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
