"""Kernels that run on every pixel: binning, and removing spikes and thin lines."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ssvd.readers.frames import REC_601, Image
from ssvd.solvers.kernels.compiled import kernel

Singles = NDArray[np.float32]
T = TypeVar("T", bound=np.generic)

_SPIKE = 4.0  # how many interquartile ranges of its neighbours a spike stands above them


@kernel
def binned(frame: Image, factor: int) -> tuple[Image, int]:
    """Average blocks over the pixels they have; also count the missing pixels.

    Blocks at the far edges may be smaller. A block with no pixel is NaN.
    """
    m, n = frame.shape
    out = np.empty((-(-m // factor), -(-n // factor)))
    sums, counts = np.empty(n), np.empty(n)
    present = 0.0
    for row in range(out.shape[0]):
        sums[:] = 0.0
        counts[:] = 0.0
        for i in range(row * factor, min(m, (row + 1) * factor)):
            for j in range(n):
                known = not np.isnan(frame[i, j])
                sums[j] += frame[i, j] if known else 0.0
                counts[j] += 1.0 if known else 0.0
        for col in range(out.shape[1]):
            total = count = 0.0
            for j in range(col * factor, min(n, (col + 1) * factor)):
                total += sums[j]
                count += counts[j]
            out[row, col] = total / count
            present += count
    return out, m * n - int(present)


@kernel
def binned_luminance(lines: NDArray[np.uint8], factor: int) -> Image:
    """Return what `binned` gives for the luminance of lines of 8-bit RGB, in one pass."""
    m, n = len(lines), lines.shape[1] // 3
    out, sums = np.empty((-(-m // factor), -(-n // factor))), np.empty(n)
    red, green, blue = np.int32(REC_601[0]), np.int32(REC_601[1]), np.int32(REC_601[2])
    for row in range(len(out)):
        first, last = row * factor, min(m, (row + 1) * factor)
        for j in range(n):
            sums[j] = 0.0
        for i in range(first, last):
            line = lines[i]
            for j in range(n):
                weighted = red * line[3 * j] + green * line[3 * j + 1] + blue * line[3 * j + 2]
                sums[j] += np.int32(weighted) / 1000
        for col in range(out.shape[1]):
            total, stop = 0.0, min(n, (col + 1) * factor)
            for j in range(col * factor, stop):
                total += sums[np.uint64(j)]
            out[row, col] = total / ((last - first) * (stop - col * factor))
    return out


def despiked(frame: Image) -> Image:
    """Replace pixels that stand far above their eight neighbours with the neighbours' median.

    Anything blurred by the telescope lifts its neighbours too, and is kept.
    """
    steps = abs(np.diff(frame[:: max(1, len(frame) // 64)], axis=1))
    steps = steps[np.isfinite(steps)]
    # For normal noise, the interquartile range is √2 times the median step.
    return _despiked(frame, float(np.median(steps)) * 2**0.5 if steps.size else 0.0)


@kernel
def _despiked(frame: Image, noise: float) -> Image:
    m, n = frame.shape
    out, around = frame.copy(), np.empty(8)
    for i in range(m):
        for j in range(n):
            count = lower = 0
            for u in range(max(0, i - 1), min(m, i + 2)):
                for v in range(max(0, j - 1), min(n, j + 2)):
                    if (u != i or v != j) and not np.isnan(frame[u, v]):
                        around[count] = frame[u, v]
                        lower += frame[i, j] - frame[u, v] > _SPIKE * noise
                        count += 1
            if count < 3 or 2 * lower < count:
                continue
            for t in range(1, count):
                for u in range(t, 0, -1):
                    if around[u] < around[u - 1]:
                        around[u], around[u - 1] = around[u - 1], around[u]
            median = 0.5 * (around[count // 2] + around[(count - 1) // 2])
            spread = around[count - 1 - count // 4] - around[count // 4]
            if frame[i, j] - median > _SPIKE * max(noise, 2 * spread):
                out[i, j] = median
    return out


@kernel
def opened(frame: Image) -> Image:
    """Return a frame without whatever is bright and thinner than 3 pixels. NaN stays NaN."""
    m, n = frame.shape
    out = np.empty((m, n))
    for i in range(m):
        for j in range(n):
            out[i, j] = -np.inf if np.isnan(frame[i, j]) else -frame[i, j]
    least = grown(out)
    for i in range(m):
        for j in range(n):
            least[i, j] = -least[i, j]
    out = grown(least)
    for i in range(m):
        for j in range(n):
            out[i, j] = np.nan if np.isnan(frame[i, j]) else out[i, j]
    return out


@kernel
def grown(a: NDArray[T]) -> NDArray[T]:
    """Return the 3 × 3 maximum."""
    m, n = a.shape
    out, tall = np.empty((m, n), a.dtype), np.empty(n + 2, a.dtype)
    for i in range(m):
        over, here, under = a[max(i - 1, 0)], a[i], a[min(i + 1, m - 1)]
        for j in range(n):
            tall[j + 1] = max(over[j], max(here[j], under[j]))
        tall[0], tall[n + 1] = tall[1], tall[n]
        for j in range(n):
            out[i, j] = max(tall[j], max(tall[j + 1], tall[j + 2]))
    return out


@kernel
def block_maxima(frame: Image, side: int) -> Image:
    """Return the greatest value in each block; infinity where a block has none."""
    m, n = frame.shape
    out, line = np.empty((-(-m // side), -(-n // side))), np.empty(n)
    for row in range(len(out)):
        for j in range(n):
            line[j] = -np.inf
        for i in range(row * side, min(m, (row + 1) * side)):
            for j in range(n):
                line[j] = frame[i, j] if frame[i, j] > line[j] else line[j]
        for col in range(out.shape[1]):
            top = -np.inf
            for j in range(col * side, min(n, (col + 1) * side)):
                top = max(top, line[np.uint64(j)])
            out[row, col] = top if top > -np.inf else np.inf
    return out


@kernel
def above(
    frame: Singles, levels: Singles, side: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the flat indices of the pixels that pass their block's level, and of those blocks."""
    m, n = frame.shape
    pixels, blocks = np.empty(frame.size, np.int64), np.empty(frame.size, np.int64)
    line, count = np.empty(n, np.float32), 0
    for i in range(m):
        for j in range(n if i % side == 0 else 0):
            line[j] = levels[i // side, j // side]
        for j in range(n):
            if frame[i, j] > line[j]:
                pixels[count], blocks[count] = i * n + j, i // side * levels.shape[1] + j // side
                count += 1
    return pixels[:count].copy(), blocks[:count].copy()
