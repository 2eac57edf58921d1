"""Algorithm 2's second screen: Lanczos steps on a candidate, until it clearly cannot win."""

from __future__ import annotations

import numpy as np
from numba import intp  # a bare 0 or 1 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import allocator, kernel
from ssvd.solvers.kernels.grams import empty_submatrix, move, side
from ssvd.solvers.kernels.lanczos import SPARE_LINES, first_step, next_step
from ssvd.solvers.kernels.lanes import zeros
from ssvd.solvers.kernels.ranks import falling
from ssvd.solvers.kernels.ritz import poured_bound, ritz_roots
from ssvd.solvers.kernels.sets import Bits
from ssvd.solvers.kernels.singles import ROUNDOFF, Floats, Singles
from ssvd.solvers.kernels.symmetric import squared_norm

_COARSE = 2e-4  # about how far above the Ritz values their bounds lie
_UNDERFLOW = 1e-14  # more than the joints that are dropped because their squares would underflow


@kernel
def tighten(
    single: Singles, row_bits: Bits, size: int, turned: Singles, col_bits: Bits, length: int,
    todo: NDArray[np.intp], probes: NDArray[np.intp], k: int, upper: Floats, tolerance: float,
) -> None:  # fmt: skip
    """Lower ``upper`` for the candidates ``todo``, until they cannot win or it is tight.

    The ``probes`` go first, to have a value to beat, and then all. So far ``tolerance`` is tight
    enough; those that are left get a third turn. The value to beat only decides how much work a
    candidate gets, so the bounds are valid whatever it is. A candidate is ``size`` × ``length``,
    and the work is least if the first is the smaller.
    """
    margin = (size + length + 16) * 2 * ROUNDOFF
    b = empty_submatrix(side(single, row_bits, size), side(turned, col_bits, length))
    basis, overlaps = zeros(size + SPARE_LINES, size), zeros(intp(1), size + SPARE_LINES)
    diagonal, squared = np.zeros(size, np.float32), np.zeros(size, np.float32)
    roots, heights = zeros(intp(2), k), np.empty(k)
    for i in range(roots.shape[1]):
        roots[1, i] = i
    before, usual = intp(-1), 2  # how many steps neighbours have needed
    order, floor = probes, 0.0
    for turn in range(3):
        if turn == 1:
            order, usual = _outwards(todo, probes, upper), 2
        elif turn == 2:
            order, tolerance = falling(upper, todo, floor), 0.0
            if len(order) == 1:
                break
        for c in order:
            if upper[c] < floor:
                continue
            # The last turn spares SVDs, which is worth the smaller rounding of a fresh start.
            trace, error, top_error = move(b, before if turn < 2 else -1, c)
            whole, before = squared_norm(b.gram), c
            diagonal[0], along, mass = first_step(b, basis, top_error)
            rounding = margin * np.sqrt(k * (diagonal[0] + trace))
            error += margin * np.sqrt(whole) + _UNDERFLOW
            # What the steps so far leave of the sums of the eigenvalues and of their squares.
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


@allocator
def _outwards(todo: NDArray[np.intp], probes: NDArray[np.intp], upper: Floats) -> NDArray[np.intp]:
    """Return ``todo`` from the best probe up, then down: neighbours follow each other."""
    best, start, order = probes[0], 0, np.empty(len(todo), np.intp)
    for c in probes:
        best = c if upper[c] > upper[best] else best
    for c in todo:
        start += c < best
    for i in range(len(todo)):
        order[i] = todo[start + i] if start + i < len(todo) else todo[len(todo) - 1 - i]
    return order
