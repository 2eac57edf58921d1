"""A candidate's Gram matrix, kept up to date from one candidate to the next.

Neighbouring candidates differ in a few rows and columns. Each index has a slot, and one that
enters takes the slot of one that leaves, so a move costs a few products with a vector.

An image's first singular value dwarfs the rest and would drown them in float32. So the submatrix
is held as q pᵀ + R, with R small, and the Gram matrix is R Rᵀ. Any q and p are valid; an index that
enters gets its entry by least squares. The *outer* indices number the rows of R, and the *inner*
ones its columns. Either may be the image's rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more

from ssvd.solvers.kernels.compiled import allocator, subkernel
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vectors,
    add_multiple,
    clear,
    dot,
    load,
    set_multiple,
    splat,
    store,
    zeros,
)
from ssvd.solvers.kernels.sets import Bits, only_in
from ssvd.solvers.kernels.singles import ROUNDOFF, Floats, Indices, Singles
from ssvd.solvers.kernels.symmetric import add_products, set_row

_WEAR = 16  # how many times the error of a fresh Gram matrix is put up with


class Side(NamedTuple):
    """The outer indices of the submatrix, or the inner ones."""

    lines: Singles
    """The whole matrix, with a line for each index of this side."""
    bits: Bits
    indices: Indices
    """By slot."""
    slots: Indices
    """By index, for those that have one."""
    changed: Indices
    """The slots that the last move changed come first."""
    entering: Indices
    factor: Vectors
    """q or p."""


class Submatrix(NamedTuple):
    """B = q pᵀ + R."""

    outer: Side
    inner: Side
    columns: Vectors
    """Those of R."""
    gram: Vectors
    """R Rᵀ, as `symmetric` keeps it."""
    cross: Vectors
    """R p."""
    peaks: Singles
    """The most that each entry of the diagonal has been, and last ‖p‖². Rounding goes by these."""
    roundings: Floats
    """How many an entry has met, at most."""
    left: Vectors
    right: Vectors
    rows: Vectors
    """These three are work space."""


@allocator
def side(lines: Singles, bits: Bits, count: int) -> Side:
    """Return a side with ``count`` slots."""
    indices, slots = np.zeros(count, np.int32), np.zeros(len(lines), np.int32)
    changed, entering = np.zeros(count, np.int32), np.zeros(count, np.int32)
    return Side(lines, bits, indices, slots, changed, entering, zeros(intp(1), count))


@allocator
def empty_submatrix(outer: Side, inner: Side) -> Submatrix:
    """Return room for a submatrix with these sides."""
    size, length = len(outer.indices), len(inner.indices)
    return Submatrix(
        outer,
        inner,
        zeros(length + 3, size),
        zeros(-(-size // 8) * 8, size),
        zeros(intp(1), size),
        np.zeros(size + 1, np.float32),
        np.zeros(1),
        zeros(2 * length, size),
        zeros(2 * length + 8, size),
        zeros(intp(2), length),
    )


@subkernel
def move(b: Submatrix, before: int, c: int) -> tuple[float, float, float]:
    """Turn ``b`` from candidate ``before``, or -1 for none, into ``c``, and `_measure` it.

    It is formed afresh where that is less work, or rounding has worn it out.
    """
    outer, inner, length, q = b.outer, b.inner, len(b.inner.indices), b.outer.factor
    new_rows, new_cols = _exchange(outer, before, c), _exchange(inner, before, c)
    b.roundings[0] += 2 * new_cols + 2
    for t in range(new_rows):
        q[0, outer.changed[t]] = 0
    weight = _weight(q)
    if 4 * (new_rows + new_cols) < 3 * length and 0.1 < weight < 10:
        _replace_columns(b, new_cols, weight)
        for first in range(0, new_rows, 2):
            _replace_rows(b, first, min(2, new_rows - first))
        trace, error, top_error = _measure(b)
        worn = b.roundings[0] > _WEAR * length or error > _WEAR * length * ROUNDOFF * trace
        if not worn and _weight(q) < 10:
            return trace, error, top_error
    _start_afresh(b)
    return _measure(b)


@subkernel
def _weight(factor: Vectors) -> float:
    return dot(factor, intp(0), factor, intp(0), factor.shape[1] // LANES)


@subkernel
def _exchange(side: Side, before: int, c: int) -> int:
    """Give the slots of the indices that leave to those that enter. Returns how many do."""
    only_in(side.bits, before, c, side.changed)
    count = only_in(side.bits, c, before, side.entering)
    for t in range(count):
        slot = side.changed[t] = side.slots[side.changed[t]] if before >= 0 else t
        side.indices[slot], side.slots[side.entering[t]] = side.entering[t], slot
    return count


@subkernel
def _fetch(lines: Singles, line: int, indices: Indices, out: Vectors, to: int) -> None:
    for t in range(len(indices)):
        out[np.uint32(to), t] = lines[np.uint32(line), np.uint32(indices[t])]


@subkernel
def _replace_columns(b: Submatrix, count: int, weight: float) -> None:
    """Take the changed slots' old columns off, and add their new ones. ``weight`` is ‖q‖²."""
    wide = b.gram.shape[1] // LANES
    for t in range(count):
        slot = intp(b.inner.changed[t])
        share = splat(b.inner.factor[0, np.uint32(slot)])
        for j in range(wide):
            old = load(b.columns, slot * wide + j)
            store(b.left, t * wide + j, old)
            store(b.right, t * wide + j, splat(0.0) - old)
            store(b.cross, j, load(b.cross, j) - share * old)
        _fetch(b.inner.lines, intp(b.inner.indices[slot]), b.outer.indices, b.columns, slot)
    for t in range(count):
        _split_column(b, intp(b.inner.changed[t]), weight, count + t)
    add_products(b.gram, b.left, b.right, 2 * count)


@subkernel
def _split_column(b: Submatrix, slot: int, weight: float, line: int) -> None:
    """Turn a column of B into one of R, and copy it to a line of ``left`` and of ``right``."""
    q, wide = b.outer.factor, b.gram.shape[1] // LANES
    share = dot(q, intp(0), b.columns, slot * wide, wide) / weight
    b.inner.factor[0, np.uint32(slot)] = share
    for j in range(wide):
        new = load(b.columns, slot * wide + j) - splat(share) * load(q, j)
        store(b.columns, slot * wide + j, new)
        store(b.left, line * wide + j, new)
        store(b.right, line * wide + j, new)
        store(b.cross, j, load(b.cross, j) + splat(share) * new)


@subkernel
def _replace_rows(b: Submatrix, first: int, count: int) -> None:
    """Fetch one or two changed rows, split them, and renew their rows of the Gram matrix."""
    p, rows, columns, origin = b.inner.factor, b.rows, b.columns, intp(0)
    long, wide, length = p.shape[1] // LANES, columns.shape[1] // LANES, len(b.inner.indices)
    weight = _weight(p) + 1e-12
    for t in range(count):
        slot = np.uint32(b.outer.changed[first + t])
        _fetch(b.outer.lines, intp(b.outer.indices[slot]), b.inner.indices, rows, t)
    for t in range(count):
        slot = np.uint32(b.outer.changed[first + t])
        b.outer.factor[0, slot] = share = dot(p, origin, rows, t * long, long) / weight
        add_multiple(rows, t * long, -share, p, origin, long)
        b.cross[0, slot], b.peaks[slot] = dot(p, origin, rows, t * long, long), 0
    one, other = np.uint32(b.outer.changed[first]), np.uint32(b.outer.changed[first + count - 1])
    for c in range(length):
        columns[c, one], columns[c, other] = rows[0, c], rows[np.uint32(count - 1), c]
    for j in range(0, wide, 4):
        s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = splat(0.0)
        for c in range(length):
            at, x, y = c * wide + j, splat(rows[0, c]), splat(rows[1, c])
            c0, c1, c2 = load(columns, at), load(columns, at + 1), load(columns, at + 2)
            s0, s1, s2 = s0 + x * c0, s1 + x * c1, s2 + x * c2
            t0, t1, t2 = t0 + y * c0, t1 + y * c1, t2 + y * c2
            if j + 3 < wide:
                s3, t3 = s3 + x * load(columns, at + 3), t3 + y * load(columns, at + 3)
        for t, pair in enumerate(((s0, t0), (s1, t1), (s2, t2), (s3, t3))):
            if j + t < wide:
                store(b.right, j + t, pair[0])
                store(b.right, wide + j + t, pair[1])
    for t in range(count):
        set_row(b.gram, intp(b.outer.changed[first + t]), b.right, t)


@subkernel
def _start_afresh(b: Submatrix) -> None:
    """Form everything anew, with q from one step of the power method."""
    q, start, origin = b.outer.factor, b.cross, intp(0)
    length, wide = len(b.inner.indices), q.shape[1] // LANES
    for c in range(length):
        _fetch(b.inner.lines, intp(b.inner.indices[c]), b.outer.indices, b.columns, c)
    clear(start)
    clear(q)
    for c in range(length):
        add_multiple(start, origin, 1.0, b.columns, c * wide, wide)
    for c in range(length):
        share = dot(start, origin, b.columns, c * wide, wide)
        add_multiple(q, origin, share, b.columns, c * wide, wide)
    if not 1e-24 < _weight(q) < 1e36:
        for slot in range(len(b.outer.indices)):
            q[0, slot] = 1
    set_multiple(q, origin, 1 / np.sqrt(_weight(q)), q, origin, wide)
    clear(b.gram)
    clear(b.cross)
    for c in range(length):
        _split_column(b, c, 1.0, intp(0))
    add_products(b.gram, b.columns, b.columns, length)
    for slot in range(len(b.peaks)):
        b.peaks[slot] = 0
    b.roundings[0] = length + 2


@subkernel
def _measure(b: Submatrix) -> tuple[float, float, float]:
    """Return the trace, a bound on the norm of the Gram matrix's error, and the like for ‖p‖²."""
    trace = mass = 0.0
    for slot in range(len(b.peaks) - 1):
        b.peaks[slot] = peak = max(b.peaks[slot], b.gram[slot, slot])
        trace += b.gram[slot, slot]
        mass += peak
    b.peaks[-1] = max(b.peaks[-1], _weight(b.inner.factor))
    share = b.roundings[0] * ROUNDOFF
    return trace, share * mass, share * b.peaks[-1]
