"""Kernels that run on full-size frames: binning, and removing cosmic-ray spikes."""

from __future__ import annotations

import numpy as np

from ssvd.readers.frames import Image
from ssvd.solvers.kernels.compiled import kernel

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
