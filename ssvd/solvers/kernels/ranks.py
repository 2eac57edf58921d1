"""The largest of some numbers: where they end, what they sum to, and their order."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import allocator, subkernel
from ssvd.solvers.kernels.singles import NEGLIGIBLE, Floats, Singles

_INFINITY = 0x7F800000  # as float32's bits
_STRIDE = 2**17  # in bits, about 1%


@subkernel
def count_reaching(keys: Singles, least: float) -> int:
    """Return how many keys are at least so large."""
    count, floor = np.int32(0), np.float32(least)
    for i in range(keys.size):
        count = np.int32(count + np.int32(keys[i] >= floor))
    return int(count)


@subkernel
def cut_of(keys: Singles, s: int, guess: float) -> float:
    """Return a value that the ``s`` largest keys reach, and no other unless it ties.

    Non-negative floats order as their bit patterns do, so it is found by bisection on those,
    with counts that vectorise, after growing steps from ``guess``.
    """
    if count_reaching(keys, NEGLIGIBLE) < s:
        return 0.0
    low, high, stride = int(np.float32(NEGLIGIBLE).view(np.int32)), _INFINITY, _STRIDE
    middle = max(int(np.float32(guess).view(np.int32)), low + 1)
    while high - low > 1:
        count = count_reaching(keys, float(np.int32(middle).view(np.float32)))
        if count < s:
            high, middle = middle, max(middle - stride, (low + middle) // 2)
        else:
            low, middle = middle, min(middle + stride, (middle + high) // 2)
            if count == s:
                break
        stride = min(4 * stride, _INFINITY)
    return float(np.int32(low).view(np.float32))


@subkernel
def top_total(keys: Singles, s: int) -> float:
    """Return the sum of the ``s`` largest keys, or a little more if some are negligible."""
    cut = cut_of(keys, s, np.float64(keys[0]))
    total = s * cut
    for i in range(keys.size):
        total += max(keys[i] - cut, 0.0)
    return total


@allocator
def falling(values: Floats, chosen: NDArray[np.intp], least: float) -> NDArray[np.intp]:
    """Return those of ``chosen`` whose values reach ``least``, the largest first (Shell's sort)."""
    order, count = np.empty(len(chosen), np.intp), 0
    for c in chosen:
        order[count] = c
        count += values[c] >= least
    gap = count
    while gap > 1:
        gap = (gap + 2) // 3
        for i in range(gap, count):
            c, to = order[i], i
            while to >= gap and values[order[to - gap]] < values[c]:
                order[to] = order[to - gap]
                to -= gap
            order[to] = c
    return order[:count]
