"""The Gram matrices of a batch of candidates, one per lane, with the first singular pair apart.

An image's first singular value dwarfs the rest and would drown them in float32. So B is first
split as v yᵀ + C, with v close to the top singular vector and y = Bᵀv. The matrix [y; C] has
B's singular values, and rounding in all but the first row of its Gram matrix is relative to
the small ‖C‖².

A candidate's *outer* indices number the rows of that matrix, from 1, and its *inner* ones are
summed over. Either may be the image's rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.solvers.kernels.candidates import Indices, Singles
from ssvd.solvers.kernels.compiled import kernel, subkernel
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vector,
    Vectors,
    across_lanes,
    add_multiple,
    dot,
    load,
    normalise,
    room,
    splat,
    store,
    vectors,
)

_GATHER = 20  # what fetching a vector lane by lane costs, in multiplications


class Side(NamedTuple):
    """The rows, or the columns, that a batch chooses."""

    chosen: Indices
    """One line of rising indices per lane."""
    step: int
    """From one index to the next in the flat matrix."""
    votes: Indices
    """For every index of the matrix, how many lanes choose it."""
    used: int
    usual: int
    """How many indices most lanes choose."""
    unusual: int
    """The most indices that any lane chooses beyond those."""


@kernel
def side_of(chosen: Indices, batch: NDArray[np.intp], extent: int, step: int) -> Side:
    """Count how far a batch agrees on its indices."""
    own, votes = np.empty((LANES, chosen.shape[1]), np.int32), np.zeros(extent, np.int32)
    for lane in range(LANES):
        for t in range(own.shape[1]):
            own[lane, t] = chosen[batch[lane], t]
            votes[np.uint32(own[lane, t])] += 1
    used = usual = unusual = 0
    for i in range(extent):
        used += votes[i] > 0
        usual += 2 * votes[i] > LANES
    for lane in range(LANES):
        rare = 0
        for t in range(own.shape[1]):
            rare += 2 * votes[np.uint32(own[lane, t])] <= LANES
        unusual = max(unusual, rare)
    return Side(own, step, votes, used, usual, unusual)


@kernel
def costs(outer: Side, inner: Side) -> tuple[float, float]:
    """Return roughly the work of `separate_grams` and of `shared_grams`."""
    size, length = outer.chosen.shape[1], inner.chosen.shape[1]
    edits = 2 * inner.unusual + inner.usual - length
    separate = size * length * (size / 2 + _GATHER + 8)
    base = (outer.used + LANES) ** 2 * inner.usual / (2 * LANES) + 2 * outer.used * inner.used
    shared = base + size**2 / 2 * (_GATHER + edits + 12) + size * edits * _GATHER
    return separate, shared if edits < length else np.inf


@subkernel
def separate_grams(
    flat: Singles, outer: Side, inner: Side, stride: int, b: Vectors, g: Vectors, work: Vectors
) -> tuple[Vector, Vector]:
    """Fill the upper triangle of ``g``, each lane from its own submatrix.

    Returns what rounding is relative to: in the first row, and in the rest.
    """
    size, length = outer.chosen.shape[1] + 1, inner.chosen.shape[1]
    zero, origin = splat(0.0), intp(0)
    starts, offsets = np.zeros((LANES, stride), np.int32), np.empty((LANES, length), np.int32)
    for lane in range(LANES):
        for j in range(1, size):
            starts[lane, j] = outer.chosen[lane, j - 1] * outer.step
        for i in range(length):
            offsets[lane, i] = inner.chosen[lane, i] * inner.step
    _fetch(flat, starts, offsets, origin, b)
    for i in range(length):
        store(b, i, splat(1.0))
    for j in range(1, size):
        store(work, j, dot(b, origin, b, j * length, length))
    normalise(work, origin + 1, size - 1, splat(1e-15))
    for i in range(length):
        store(b, i, zero)
    for j in range(1, size):
        add_multiple(b, origin, load(work, j), b, j * length, length)
    for j in range(1, size):
        add_multiple(b, j * length, zero - load(work, j), b, origin, length)
    for p in range(stride):
        store(work, p, zero)
        store(work, stride + p, zero)
        for q in range(p - p % 4, stride):
            store(g, p * stride + q, zero)
    _add_products(b, stride, length, origin, g)
    return load(g, 0), _trace_of_rest(g, stride, size)


@subkernel
def shared_grams(
    flat: Singles, outer: Side, inner: Side, stride: int, b: Vectors, g: Vectors, work: Vectors
) -> tuple[Vector, Vector]:
    """Like `separate_grams`, but sum over the usual inner indices once, for all lanes.

    Each lane then adds the inner indices that are its own, and takes off those that it lacks.
    The rows from 1 on still want -v wᵀ - w vᵀ added, with v and w left in ``work``.
    """
    size, length = outer.chosen.shape[1] + 1, inner.chosen.shape[1]
    width = (outer.used + LANES) // LANES * LANES
    columns, lines = _numbered(outer.votes, intp(0)), _numbered(inner.votes, intp(LANES // 2))
    block, p = _residual(flat, outer, inner, columns, lines, width)
    places, starts = np.zeros((LANES, stride), np.int32), np.zeros((LANES, stride), np.int32)
    lacking = inner.unusual + inner.usual - length
    edits = np.full((LANES, lacking + inner.unusual), inner.used * width, np.int32)  # of zeros
    has = np.zeros(inner.usual, np.bool_)
    for lane in range(LANES):
        for j in range(1, size):
            places[lane, j] = columns[outer.chosen[lane, j - 1]] + 1
            starts[lane, j] = places[lane, j] * width
            work[j, lane] = p[places[lane, j]]
        count = lacking
        for i in range(length):
            line = lines[inner.chosen[lane, i]]
            if line < inner.usual:
                has[line] = True
            else:
                edits[lane, count] = line * width
                count += 1
        count = 0
        for line in range(inner.usual):
            if not has[line]:
                edits[lane, count] = line * width
                count += 1
            has[line] = False

    count = edits.shape[1]
    _fetch(_gram_of_columns(block, inner.usual, width), starts, places, intp(4), g)
    _fetch(block.reshape(block.size), places, edits, intp(0), b)
    _add_products(b, stride, count, lacking, g)
    first, rest = load(g, 0) + dot(b, intp(0), b, intp(0), lacking), _trace_of_rest(g, stride, size)
    for j in range(1, size):
        rest += dot(b, j * count, b, j * count, lacking)
    scale, longer = _rejoin(g, stride, size, work), splat(1 + 2 * lacking / length)
    return splat(2.0) * longer * (scale * scale * first + rest), longer * rest


@subkernel
def _numbered(votes: Indices, many: int) -> Indices:
    """Number the indices that are used, those with over ``many`` votes first."""
    numbers, count = np.empty(len(votes), np.int32), 0
    for early in (True, False):
        for i in range(len(votes)):
            if votes[i] and (votes[i] > many) == early:
                numbers[i] = count
                count += 1
    return numbers


@subkernel
def _residual(
    flat: Singles, outer: Side, inner: Side, columns: Indices, lines: Indices, width: int
) -> tuple[Vectors, Singles]:
    """Split all that a batch uses as q pᵀ + R. Returns [q, R] with a line of zeros, and p."""
    across = width // LANES
    block, p, weighted = vectors((inner.used + 1) * across), vectors(across), vectors(across)
    numbers, p_numbers = block.reshape(block.size), p.reshape(width)
    starts, offsets = np.empty(inner.used, np.uint32), np.empty(outer.used, np.uint32)
    for i in range(len(lines)):
        if inner.votes[i]:
            starts[lines[i]] = i * inner.step
    for i in range(len(columns)):
        if outer.votes[i]:
            offsets[columns[i]] = i * outer.step
            weighted[(columns[i] + 1) // LANES, (columns[i] + 1) % LANES] = outer.votes[i]
    if outer.step < inner.step:  # read along the matrix's rows
        for t in range(inner.used):
            for u in range(outer.used):
                numbers[np.uint64(t * width + u + 1)] = flat[starts[t] + offsets[u]]
    else:
        for u in range(outer.used):
            for t in range(inner.used):
                numbers[np.uint64(t * width + u + 1)] = flat[starts[t] + offsets[u]]

    origin = intp(0)
    for t in range(inner.usual):
        add_multiple(p, origin, splat(1.0), block, t * across, across)
    for u in range(across):
        store(weighted, u, load(weighted, u) * load(p, u))
    total = across_lanes(dot(weighted, origin, p, origin, across))
    unit = splat(1 / np.sqrt(total) if total > 1e-30 else 0.0)
    for u in range(across):
        store(p, u, load(p, u) * unit)
    for t in range(inner.used):
        q = across_lanes(dot(weighted, origin, block, t * across, across) * unit)
        add_multiple(block, t * across, splat(-q), p, origin, across)
        numbers[t * width] = q
    return block, p_numbers


@subkernel
def _gram_of_columns(block: Vectors, lines: int, width: int) -> Singles:
    """Return the upper triangle of the Gram matrix of a block's first lines, as a flat array."""
    across, numbers = width // LANES, block.reshape(block.size)
    out = vectors(width * across)
    for i in range(0, width, 8):
        for j in range(i // LANES, across):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
            for t in range(lines):
                x, at = load(block, t * across + j), np.uint64(t * width + i)
                s0 += x * splat(numbers[at])
                s1 += x * splat(numbers[at + np.uint64(1)])
                s2 += x * splat(numbers[at + np.uint64(2)])
                s3 += x * splat(numbers[at + np.uint64(3)])
                s4 += x * splat(numbers[at + np.uint64(4)])
                s5 += x * splat(numbers[at + np.uint64(5)])
                s6 += x * splat(numbers[at + np.uint64(6)])
                s7 += x * splat(numbers[at + np.uint64(7)])
            _add4(out, i * across + j, across, s0, s1, s2, s3)
            _add4(out, (i + 4) * across + j, across, s4, s5, s6, s7)
    return out.reshape(out.size)


@subkernel
def _rejoin(g: Vectors, stride: int, size: int, work: Vectors) -> Vector:
    """Turn the Gram matrix of [q; R] into that of [y; C], given p in ``work``. Returns ‖p‖.

    With v = p/‖p‖, y is ‖p‖q + Rᵀv and C is R less its part along v.
    """
    zero, one, count, w = splat(0.0), intp(1), size - 1, stride
    scale = normalise(work, one, count, splat(1e-15))
    store(work, 0, zero)
    for j in range(size):
        store(work, w + j, zero)
    for i in range(1, size):
        row, vi = i * stride + i, load(work, i)
        store(work, w + i, load(work, w + i) + dot(g, row, work, i, size - i))
        add_multiple(work, w + i + 1, vi, g, row + 1, size - i - 1)
    along, mixed = dot(work, one, work, w + 1, count), scale * dot(work, one, g, one, count)
    store(g, 0, scale * scale * load(g, 0) + mixed + mixed + along)
    for j in range(1, size):
        vj, product = load(work, j), load(work, w + j)
        store(g, j, scale * load(g, j) + product - vj * (mixed + along))
        store(work, w + j, product - splat(0.5) * along * vj)
    return scale


@subkernel
def _fetch(flat: Singles, starts: Indices, offsets: Indices, tile: int, out: Vectors) -> None:
    """Fill a table with ``flat[start + offset]``; given a ``tile``, only its upper tiles."""
    length = offsets.shape[1]
    for j in range(starts.shape[1]):
        for lane in range(0, LANES, 2):
            one, other = np.uint64(starts[lane, j]), np.uint64(starts[lane + 1, j])
            for i in range(j - j % tile if tile else 0, length):
                at, t = np.uint64(j * length + i), np.uint64(i)
                out[at, lane] = flat[one + np.uint32(offsets[lane, t])]
                out[at, lane + 1] = flat[other + np.uint32(offsets[lane + 1, t])]


@subkernel
def _trace_of_rest(g: Vectors, stride: int, size: int) -> Vector:
    total = splat(0.0)
    for j in range(1, size):
        total += load(g, j * stride + j)
    return total


@subkernel
def _add_products(b: Vectors, stride: int, length: int, negative: int, g: Vectors) -> None:
    """Add the inner products of ``b``'s lines to the upper triangle of ``g``, 4 × 4 at a time.

    The first terms of each, up to ``negative``, are subtracted.
    """
    zero, signed = splat(0.0), room(4 * length)
    for p in range(0, stride if length else 0, 4):
        for line in range(4):
            for i in range(length):
                x = load(b, (p + line) * length + i)
                store(signed, line * length + i, zero - x if i < negative else x)
        for q in range(p, stride, 4):
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = zero
            s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = zero
            for i in range(length):
                y = q * length + i
                y0, y1 = load(b, y), load(b, y + length)
                y2, y3 = load(b, y + 2 * length), load(b, y + 3 * length)
                t = load(signed, i)
                s00, s01, s02, s03 = s00 + t * y0, s01 + t * y1, s02 + t * y2, s03 + t * y3
                t = load(signed, i + length)
                s10, s11, s12, s13 = s10 + t * y0, s11 + t * y1, s12 + t * y2, s13 + t * y3
                t = load(signed, i + 2 * length)
                s20, s21, s22, s23 = s20 + t * y0, s21 + t * y1, s22 + t * y2, s23 + t * y3
                t = load(signed, i + 3 * length)
                s30, s31, s32, s33 = s30 + t * y0, s31 + t * y1, s32 + t * y2, s33 + t * y3
            at, one = p * stride + q, intp(1)
            _add4(g, at, one, s00, s01, s02, s03)
            _add4(g, at + stride, one, s10, s11, s12, s13)
            _add4(g, at + 2 * stride, one, s20, s21, s22, s23)
            _add4(g, at + 3 * stride, one, s30, s31, s32, s33)


@subkernel
def _add4(g: Vectors, at: int, step: int, s0: Vector, s1: Vector, s2: Vector, s3: Vector) -> None:
    store(g, at, load(g, at) + s0)
    store(g, at + step, load(g, at + step) + s1)
    store(g, at + 2 * step, load(g, at + 2 * step) + s2)
    store(g, at + 3 * step, load(g, at + 3 * step) + s3)
