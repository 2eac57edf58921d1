"""Algorithm 2's first screen: a bound from a candidate's energy and largest singular value."""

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
_FLAT = 1.5  # the screen is of no use where σ₁² is below this many kths of the energy


@kernel
def first_bounds(
    single: Singles, row_bits: Bits, height: int, cols: Indices,
    todo: NDArray[np.intp], energy: Floats, k: int,
) -> Floats:  # fmt: skip
    """Return a bound on each candidate's value: for those of ``todo``, by σ₁ ≥ ‖Bᵀq‖/‖q‖.

    q is carried from each candidate B to the next, and a row that enters gets its entry by least
    squares. That keeps it close to the leading singular vector. Where that is of no use, the next
    few candidates are left alone.
    """
    upper = np.empty(len(energy))
    for c in range(len(energy)):
        upper[c] = np.sqrt(k * energy[c])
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
        reached = max(reached - (terms + 4) * ROUNDOFF * mass * np.sqrt(width / norm), 0.0)
        first = min(max(reached**2, energy[c] / k), energy[c])
        upper[c] = np.sqrt(first) + np.sqrt((k - 1) * (energy[c] - first))
        if k * reached**2 < _FLAT * energy[c]:
            skipped = age = _RUN
    return upper


@subkernel
def _restrict(line: Vectors, kept: Indices, factor: float, out: Vectors) -> None:
    clear(out)
    for t in range(len(kept)):
        out[0, np.uint32(kept[t])] = line[0, np.uint32(kept[t])] * np.float32(factor)
