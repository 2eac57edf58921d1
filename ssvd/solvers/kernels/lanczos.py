"""Lanczos steps on a candidate's Gram matrix. Each adds a line to an orthonormal basis.

With B = q pᵀ + R and v = q/‖q‖, write B as v yᵀ + C. The matrix [y; C] has B's singular values.
Its Gram matrix has ‖y‖² and C y in the first column, and the rest is R Rᵀ with v projected out.
So rounding in all but the first step is relative to the small ‖R‖².
"""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more

from ssvd.solvers.kernels.compiled import subkernel
from ssvd.solvers.kernels.eights import store_totals
from ssvd.solvers.kernels.grams import Submatrix
from ssvd.solvers.kernels.lanes import (
    LANES,
    Vectors,
    across_lanes,
    add_multiple,
    dot,
    load,
    set_multiple,
    splat,
    store,
)
from ssvd.solvers.kernels.symmetric import multiply

SPARE_LINES = 9
"""How many more lines than its dimension a basis needs, and `overlaps` more places."""


@subkernel
def first_step(b: Submatrix, basis: Vectors, error: float) -> tuple[float, float, float]:
    """Start the basis with v and C y. Returns ‖y‖², and with G = R Rᵀ, vᵀG v and ‖G v‖²."""
    q, p, origin, one = b.outer.factor, b.inner.factor, intp(0), intp(1)
    wide = q.shape[1] // LANES
    scale = np.sqrt(dot(q, origin, q, origin, wide))
    set_multiple(basis, origin, 1 / scale, q, origin, wide)
    multiply(b.gram, basis, origin, one)
    along, mass = dot(basis, origin, basis, wide, wide), dot(basis, wide, basis, wide, wide)
    add_multiple(basis, wide, scale, b.cross, origin, wide)
    own = scale**2 * (dot(p, origin, p, origin, p.shape[1] // LANES) + error)
    top = own + 2 * scale * dot(basis, origin, b.cross, origin, wide) + along
    return max(top, 0.0), along, mass


@subkernel
def next_step(
    gram: Vectors, basis: Vectors, line: int, size: int, overlaps: Vectors
) -> tuple[float, float]:
    """Finish a line and start the next. Returns its tridiagonal entries: the joint, and its own."""
    wide = basis.shape[1] // LANES
    at, to = line * wide, (line + 1) * wide
    joint = _orthonormalise(basis, line, size, overlaps)
    multiply(gram, basis, line, line + 1)
    own = dot(basis, at, basis, to, wide)
    add_multiple(basis, to, -own, basis, at, wide)
    if line > 1:
        add_multiple(basis, to, -joint, basis, at - wide, wide)
    return joint, own


@subkernel
def _orthonormalise(basis: Vectors, line: int, size: int, overlaps: Vectors) -> float:
    """Make a line of the basis a unit vector, orthogonal to those before. Returns its length.

    If nothing is left of it, another direction takes its place, with length zero.
    """
    wide, kept, tries = basis.shape[1] // LANES, 1.0, 0
    at = line * wide
    while True:
        for first in range(0, line + 1, 8):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
            for j in range(wide):
                x, p = load(basis, at + j), first * wide + j
                s0, s1 = s0 + x * load(basis, p), s1 + x * load(basis, p + wide)
                s2, s3 = s2 + x * load(basis, p + 2 * wide), s3 + x * load(basis, p + 3 * wide)
                s4, s5 = s4 + x * load(basis, p + 4 * wide), s5 + x * load(basis, p + 5 * wide)
                s6, s7 = s6 + x * load(basis, p + 6 * wide), s7 + x * load(basis, p + 7 * wide)
            store_totals(overlaps, first, (s0, s1, s2, s3, s4, s5, s6, s7))
        before, left = overlaps[0, line], splat(0.0)
        for t in range(3):
            overlaps[0, line + t] = 0
        for j in range(wide):
            s0 = s1 = s2 = s3 = splat(0.0)
            for t in range(0, line, 4):
                p, e = t * wide + j, np.uint64(t)
                s0 += splat(overlaps[0, e]) * load(basis, p)
                s1 += splat(overlaps[0, e + np.uint64(1)]) * load(basis, p + wide)
                s2 += splat(overlaps[0, e + np.uint64(2)]) * load(basis, p + 2 * wide)
                s3 += splat(overlaps[0, e + np.uint64(3)]) * load(basis, p + 3 * wide)
            x = load(basis, at + j) - ((s0 + s1) + (s2 + s3))
            store(basis, at + j, x)
            left += x * x
        after = np.float64(across_lanes(left))
        if after > 1e-30 and after > 0.5 * before:  # otherwise rounding has left it askew
            break
        tries += 1
        if after <= 1e-30 or tries % 3 == 0:
            for slot in range(size):
                basis[line, slot] = np.sin((slot + 1.0) ** 2 * (line + tries))
            kept = 0.0
    length = np.sqrt(after)
    set_multiple(basis, at, 1 / length, basis, at, wide)
    return float(kept * length)
