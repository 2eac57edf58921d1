"""A matrix in float32."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import kernel
from ssvd.solvers.kernels.eights import transpose
from ssvd.solvers.kernels.lanes import LANES, zeros

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int32]

ROUNDOFF = 2.0**-24
NEGLIGIBLE = 2.0**-40
"""Entries are raised to this size, unless they are zero, to keep denormals out."""


@kernel
def single_precision(a: Floats) -> tuple[Singles, Singles]:
    """Return ``a`` and its transpose, with lines filled up to whole vectors by zeros."""
    m, n = a.shape
    tall, wide = -(-m // LANES) * LANES, -(-n // LANES) * LANES
    single, turned, least = zeros(tall, wide), zeros(wide, tall), np.float32(NEGLIGIBLE)
    for first in range(0, m, LANES):
        for i in range(first, min(first + LANES, m)):
            for j in range(n):
                x = a[np.uint64(i), j]
                size = max(abs(np.float32(x)), least if x else np.float32(0))
                single[np.uint64(i), j] = -size if x < 0 else size
        for j in range(0, n, 8):
            for i in range(first, first + LANES, 8):
                transpose(single, i * wide + j, wide, turned, j * tall + i, tall)
    return single[:m], turned[:n]
