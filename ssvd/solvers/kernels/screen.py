"""Algorithm 2's second screen: Lanczos steps on a candidate, until it clearly cannot win."""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import kernel
from ssvd.solvers.kernels.grams import empty_submatrix, move, side
from ssvd.solvers.kernels.lanczos import SPARE_LINES, first_step, next_step
from ssvd.solvers.kernels.lanes import zeros
from ssvd.solvers.kernels.ritz import poured_bound, ritz_roots
from ssvd.solvers.kernels.sets import Bits
from ssvd.solvers.kernels.singles import ROUNDOFF, Floats, Singles
from ssvd.solvers.kernels.symmetric import squared_norm

_COARSE = 2e-4  # about how far above the Ritz values their bounds lie
_UNDERFLOW = 1e-14  # more than the joints that are dropped because their squares would underflow


@kernel
def tighten(
    single: Singles, row_bits: Bits, size: int, turned: Singles, col_bits: Bits, length: int,
    todo: NDArray[np.intp], k: int, upper: Floats, floor: float, tolerance: float,
) -> float:  # fmt: skip
    """Lower ``upper`` for the candidates ``todo``: below ``floor``, or to within ``tolerance``.

    ``floor`` estimates the best value from below; it is raised on the way and returned. It only
    decides how much work a candidate gets, so the bounds are valid whatever it is. A candidate is
    ``size`` × ``length``, and the work is least if the first is the smaller.
    """
    margin = (size + length + 16) * 2 * ROUNDOFF
    b = empty_submatrix(side(single, row_bits, size), side(turned, col_bits, length))
    basis, overlaps = zeros(size + SPARE_LINES, size), zeros(intp(1), size + SPARE_LINES)
    diagonal, squared = np.zeros(size, np.float32), np.zeros(size, np.float32)
    roots, heights = zeros(intp(2), k), np.empty(k)
    for i in range(roots.shape[1]):
        roots[1, i] = i
    before, usual = intp(-1), 2  # how many steps neighbours have needed
    for c in todo:
        if upper[c] < floor:
            continue
        trace, error, top_error = move(b, before, c)
        whole, before = squared_norm(b.gram), c
        diagonal[0], along, mass = first_step(b, basis, top_error)
        rounding = margin * np.sqrt(k * (diagonal[0] + trace))
        error += margin * np.sqrt(whole) + _UNDERFLOW
        # What the steps so far leave of the sum of the eigenvalues, and of that of their squares.
        slack, squares = trace - along, whole * (1 + margin) - 2 * mass + along**2 + 1e-36
        steps, wanted = intp(1), min(usual, size)
        while True:
            while steps < wanted:
                joint, own = next_step(b.gram, basis, steps, size, overlaps)
                diagonal[steps], squared[steps] = own, joint**2 + 1e-30
                squares -= own**2 + (2 * joint**2 if steps > 1 else 0.0)
                slack, steps = slack - own, steps + 1
            reached = ritz_roots(diagonal, squared, steps, trace + steps * error, k, roots)
            bound = poured_bound(roots, steps, size, slack, squares, error, heights)
            upper[c] = min(upper[c], bound + rounding)
            floor = max(floor, reached * (1 - _COARSE) - 4 * rounding)
            tight = bound - reached < tolerance * reached + 4 * rounding
            if upper[c] < floor or tight or steps == size or slack < error:
                break
            wanted = min(steps + 1 + steps // 4, size)
        usual += 1 + (steps - usual) // 4 if steps > usual else -1 - usual // 8
        usual = max(usual, 2)
    return floor
