"""Kernels that hold one scene against others. They are many small steps, so NumPy would be slow."""

from __future__ import annotations

import math

import numpy as np
from numba import intp  # a bare 0 would make numba compile the callee once more
from numpy.typing import NDArray

from ssvd.analysis.pixels import Singles
from ssvd.readers.frames import Image
from ssvd.solvers.kernels.compiled import kernel, subkernel

_STILL = 0.002  # a sample that moves by less than this share of itself is a margin or a caption
_FARTHEST = 0.08  # of the frame's side; a greater jump is a cut


@subkernel
def _middle(values: Image, count: int, spare: Image) -> float:
    """Return the median of the first values, or the upper of the two in the middle."""
    for i in range(count):
        spare[i] = values[i]
    low, high, wanted = 0, count, count // 2
    while True:
        pivot, below = spare[(low + high) // 2], low
        for equal in (False, True):  # first what is less goes to the front, then what is equal
            for i in range(below, high):
                x, at = spare[np.uint32(i)], np.uint32(below)
                spare[np.uint32(i)], spare[at] = spare[at], x
                below += (x < pivot) | (equal & (not x > pivot))
            if wanted < below:
                if equal:
                    return float(pivot)
                high = below
                break
        else:
            low = below


@kernel
def gain_and_unlikeness(later: Image, scale: float, earlier: Image) -> tuple[float, float]:
    """Compare the brighter half of what moves, in logarithms. Medians keep a flare from counting.

    ``later`` is multiplied by ``scale``. NaN in ``earlier`` is passed over.
    """
    now, then, spare = np.empty(later.size), np.empty(later.size), np.empty(later.size)
    moving = lit = intp(0)
    for i in range(later.shape[0]):
        for j in range(later.shape[1]):
            x, y = later[i, j] * scale, earlier[i, j]
            now[np.uint32(moving)], then[np.uint32(moving)] = x, y
            moving += abs(x - y) > _STILL * y
            lit += y > 0
    if moving < max(0.15 * lit, 4.0):
        return 1.0, 0.0
    usual, count, top_now, top_then = _middle(then, moving, spare), intp(0), 0.0, 0.0
    for i in range(moving):
        x, y = now[i], then[i]
        top_now, top_then = max(top_now, x), max(top_then, y)
        now[np.uint32(count)], then[np.uint32(count)] = x, y
        count += y >= usual
    for i in range(count):
        now[i] = max(now[i], 1e-4 * top_now if top_now else 1e-30)
        then[i] = max(then[i], 1e-4 * top_then if top_then else 1e-30)
        now[i] /= then[i]
    gain, level = _middle(now, count, spare), _middle(then, count, spare)
    for i in range(count):
        now[i], then[i] = max(now[i] / gain, gain / now[i]), max(then[i] / level, level / then[i])
    scatter, contrast = math.log(_middle(now, count, spare)), math.log(_middle(then, count, spare))
    return gain, scatter / max(contrast, 0.05)


@kernel
def offset(now: Image, then: Image) -> int:
    """Return the shift that best lays one profile of edges over another."""
    reach = int(_FARTHEST * len(now))
    padded, fits = np.zeros(len(now) + 2 * reach), np.zeros(2 * reach + 1)
    for i in range(len(now)):
        padded[reach + i] = now[i]
    for i in range(len(then)):
        for shift in range(len(fits)):
            fits[shift] += padded[np.uint64(i + shift)] * then[i]
    best = 0
    for shift in range(len(fits)):
        best = shift if fits[shift] > fits[best] else best
    return best - reach


@kernel
def above_background(
    now: Singles, a: Singles, b: Singles, c: Singles, gains: Singles, factor: np.float32
) -> tuple[NDArray[np.int64], Singles]:
    """Return the flat indices at which a frame passes its background by a factor, and that.

    The background is the median of three frames, each times its gain.
    """
    m, n = now.shape
    places, levels = np.empty(now.size + 1, np.int64), np.empty(now.size + 1, np.float32)
    line, count, gain_a, gain_b, gain_c = np.empty(n, np.float32), 0, gains[0], gains[1], gains[2]
    for i in range(m):
        found = False
        for j in range(n):
            x, y, z = a[i, j] * gain_a, b[i, j] * gain_b, c[i, j] * gain_c
            line[j] = max(min(x, y), min(max(x, y), z))
            found |= now[i, j] > line[j] * factor
        for j in range(n if found else 0):
            places[count], levels[count] = i * n + j, line[j]
            count += now[i, j] > line[j] * factor
    return places[:count].copy(), levels[:count].copy()
