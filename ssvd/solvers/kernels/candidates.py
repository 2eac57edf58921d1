"""Algorithm 2's candidate selections.

Each choice of "the s largest" is made on float32 keys, which is quick. Only the entries too
close to the cut for float32 to order are compared again in float64.
"""

from __future__ import annotations

import numpy as np

from ssvd.solvers.kernels.compiled import allocator, kernel, subkernel
from ssvd.solvers.kernels.eights import list_reaching
from ssvd.solvers.kernels.ranks import count_reaching, cut_of, top_total
from ssvd.solvers.kernels.sets import Bits, only_in
from ssvd.solvers.kernels.singles import NEGLIGIBLE, ROUNDOFF, Floats, Indices, Singles

_EPS64 = 2.0**-52
_SLACK = 8 * ROUNDOFF  # of a sum of squares: that of an entry twice, a square's and the sum's own


@subkernel
def _shortlist(keys: Singles, s: int, least: float, out: Indices) -> int:
    """List the keys that reach ``least``, but no zeros, unless the first are needed to make ``s``.

    Zeros are exact, and ``keys`` is filled up with them to a multiple of eight.
    """
    floor, found, last = np.float32(max(least, NEGLIGIBLE)), 0, 0
    spare = s - count_reaching(keys, NEGLIGIBLE) if least < NEGLIGIBLE else 0
    while spare > 0 or last % 8:
        out[np.uint32(found)] = last
        found += spare > 0 or keys[np.uint32(last)] > 0
        spare -= keys[np.uint32(last)] == 0
        last += 1
    for i in range(last, keys.size, 8):
        found = list_reaching(keys, i, floor, out, found)
    return found


@subkernel
def _doubtful(keys: Singles, listed: Indices, found: int, most: float, out: Indices) -> int:
    """List the places in a shortlist whose keys are too close to the cut to be sure of."""
    count = 0
    for t in range(found):
        out[np.uint32(count)] = t
        count += keys[np.uint32(listed[t])] <= most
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


@kernel
def largest_entries(a: Floats, down: int, along: int, turned: Singles, rows: Indices) -> None:
    """Fill in the rows of each column's largest entries.

    Entry (i, j) is ``a[i * down + j * along]``, and about ``turned[j, i]``.
    """
    (n, m), s, cut = turned.shape, rows.shape[1], 0.0
    listed, places = np.empty(m + 8, np.int32), np.empty(m + 1, np.int32)
    keys, exact = np.empty(m, np.float32), np.empty(m)
    for j in range(n):
        for i in range(m):
            keys[i] = abs(turned[j, i])
        cut = cut_of(keys, s, cut)
        found = _shortlist(keys, s, cut, listed)
        if found > s:
            count = _doubtful(keys, listed, found, cut, places)
            for t in range(count):
                exact[t] = abs(a[np.uint64(listed[np.uint32(places[t])] * down + j * along)])
            _settle(listed, found, s, places, exact, count, 0.0)
        for t in range(s):
            rows[j, t] = listed[t]


@allocator
def _squares(single: Singles, unit: float) -> Singles:
    """Return the squares in whole units, rounded up, so that sums of them are exact in float64.

    A line of zeros follows them.
    """
    (m, n), scale = single.shape, np.float32(1 / unit)
    squares = np.empty((m + 1, n), np.float32)
    for i in range(m):
        for j in range(n):
            squares[i, j] = np.ceil(single[i, j] * single[i, j] * scale)
    squares[m] = 0
    return squares


@subkernel
def _sum_afresh(squares: Singles, rows: Indices, running: Floats) -> None:
    for i in range(len(running)):
        running[i] = 0.0
    for t in range(0, len(rows), 2):
        one = np.uint32(rows[t])
        other = np.uint32(rows[t + 1] if t + 1 < len(rows) else len(squares) - 1)
        for i in range(len(running)):
            running[i] += np.float64(squares[one, i]) + np.float64(squares[other, i])


@kernel
def longest_columns(
    a: Floats, down: int, along: int, single: Singles,
    rows: Indices, row_bits: Bits, cols: Indices, energy: Floats,
) -> float:  # fmt: skip
    """Fill in the columns that are longest on each line of ``rows``, and a bound on their energy.

    Given `largest_entries`, returns a bound on the energy of any submatrix of that size.
    """
    n, s1, s2, cut = single.shape[1], rows.shape[1], cols.shape[1], 0.0
    listed, places = np.empty(n + 8, np.int32), np.empty(n + 1, np.int32)
    exact, running = np.empty(n), np.zeros(n)
    sums, own = np.empty(n, np.float32), np.zeros(n, np.float32)
    leaving, entering, unit = np.empty(s1, np.int32), np.empty(s1, np.int32), s1 * _EPS64
    squares = _squares(single, unit)
    for j in range(len(rows)):
        changes = only_in(row_bits, j, j - 1, entering)
        if not changes:
            own[j], energy[j] = running[j], energy[j - 1]
            for t in range(s2):
                cols[j, t] = cols[j - 1, t]
            continue
        if 2 * changes > s1:
            _sum_afresh(squares, rows[j], running)
        else:
            for t in range(only_in(row_bits, j - 1, j, leaving)):
                new, old = np.uint32(entering[t]), np.uint32(leaving[t])
                for i in range(n):
                    running[i] += np.float64(squares[new, i]) - np.float64(squares[old, i])
        for i in range(n):
            sums[i] = running[i]
        own[j], cut = sums[j], cut_of(sums, s2, cut)
        doubt = 2 * (cut * _SLACK + s1) if cut else 0.0
        found = _shortlist(sums, s2, cut - doubt, listed)
        if found > s2:
            count = _doubtful(sums, listed, found, cut + 2 * doubt, places)
            for t in range(count):
                exact[t] = 0.0
            for u in range(s1):
                for t in range(count):
                    column = listed[np.uint32(places[t])]
                    exact[t] += a[np.uint64(rows[j, u] * down + column * along)] ** 2
            _settle(listed, found, s2, places, exact, count, (s1 + 4) * _EPS64)
        total = 0.0
        for t in range(s2):
            cols[j, t] = listed[t]
            total += running[np.uint32(listed[t])]
        energy[j] = total * unit * (1.0 + _SLACK)
    return float(top_total(own, s2) * unit * (1.0 + _SLACK))
