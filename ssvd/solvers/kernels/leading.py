"""Algorithm 2's first screen: a candidate's largest singular value, from below."""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import kernel, subkernel
from ssvd.solvers.kernels.lanes import LANES, Vectors, add_multiple, clear, dot, zeros
from ssvd.solvers.kernels.sets import Bits, only_in
from ssvd.solvers.kernels.singles import ROUNDOFF, Floats, Indices, Singles

_RUN = 16  # candidates from one step of the power method to the next
_SAMPLED = 16  # rows whose sum starts that step


@kernel
def leading_values(
    single: Singles, row_bits: Bits, height: int, cols: Indices,
    todo: NDArray[np.intp], least: Floats, out: Floats,
) -> None:  # fmt: skip
    """Fill in ‖Bᵀq‖/‖q‖, less its rounding, for each candidate B. For any q that is at most σ₁.

    q is carried from each candidate to the next, and a row that enters gets its entry by least
    squares. That keeps it close to the leading singular vector. Where a value is below ``least``,
    it is of no use, and the next few candidates are left alone.
    """
    (m, n), width, origin = single.shape, cols.shape[1], intp(0)
    changed, q, wide = np.empty(m, np.int32), np.zeros(m), n // LANES
    image, p = zeros(intp(1), n), zeros(intp(1), n)  # qᵀ times the rows; its part on the columns
    before, age, skipped = intp(-1), _RUN, 0
    weight, mass, terms = 0.0, 0.0, 0  # ‖q‖², and the size and number of all terms in the image
    for c in todo:
        if skipped:
            skipped -= 1
            continue
        count = only_in(row_bits, before, c, changed)
        if age >= _RUN or 2 * count > height:
            before, count, age, weight, mass, terms = -1, 0, 0, 0.0, 0.0, 0
            clear(image)
            for t in range(0, only_in(row_bits, c, before, changed), -(-height // _SAMPLED)):
                add_multiple(image, origin, 1.0, single, changed[t] * wide, wide)
            _restrict(image, cols[c], 1.0, p)
            clear(image)
        for row in changed[:count]:
            add_multiple(image, origin, -q[row], single, row * wide, wide)
            weight -= q[row] ** 2
        count = only_in(row_bits, c, before, changed)
        own = dot(p, origin, p, origin, wide) + 1e-12
        for row in changed[:count]:
            q[row] = np.float32(dot(p, origin, single, row * wide, wide) / own)
        for row in changed[:count]:
            add_multiple(image, origin, q[row], single, row * wide, wide)
            weight, mass = weight + q[row] ** 2, mass + abs(q[row])
        before, terms, age = c, terms + 2 * count, age + 1
        norm = weight + 1e-12 * (mass**2 + 1)
        _restrict(image, cols[c], 1 / norm, p)
        reached = np.sqrt(dot(p, origin, p, origin, wide) * norm) * (1 - (width + 8) * ROUNDOFF)
        out[c] = max(reached - (terms + 4) * ROUNDOFF * mass * np.sqrt(width / norm), 0.0)
        if out[c] < least[c]:
            skipped = age = _RUN


@subkernel
def _restrict(line: Vectors, kept: Indices, factor: float, out: Vectors) -> None:
    clear(out)
    for t in range(len(kept)):
        out[0, np.uint32(kept[t])] = line[0, np.uint32(kept[t])] * np.float32(factor)
