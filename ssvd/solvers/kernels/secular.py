"""Which additions to a selection may be the best, from brackets on the secular equation's roots.

Adding a row x to B adds x xᵀ to BᵀB. In BᵀB's eigenbasis, with x written as z, the new
eigenvalues are the roots of 1 + Σ zⱼ² / (λⱼ - μ), one above each old one, or *pole*, λⱼ.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ssvd.solvers.common import TIE
from ssvd.solvers.kernels.compiled import kernel
from ssvd.solvers.kernels.updates import pull
from ssvd.solvers.selection import Index, Matrix


@kernel
def _narrow(gaps: Matrix, z2: Matrix, i: int, low: float, high: float) -> tuple[float, float]:
    """At least halve a bracket on δ = μᵢ - λᵢ. ``gaps`` has λⱼ - λᵢ, and infinity at i.

    The root solves δ = zᵢ² / g(δ) with g rising, so each trial bounds it from both sides.
    """
    middle = 0.5 * (low + high)
    g = 1.0 + pull(gaps, z2, middle)[0]
    if g * middle > z2[i]:
        return max(low, z2[i] / g), middle
    return middle, (max(middle, min(high, z2[i] / g)) if g > 0.0 else high)


@kernel
def _score(poles: Matrix, rise: Matrix, error: float, root: bool) -> float:
    total = 0.0
    for i in range(rise.size):
        value = max(poles[i] + rise[i] + error, 0.0)
        total += np.sqrt(value) if root else value
    return total


@kernel
def _bracket(
    poles: Matrix, gaps: Matrix, z2: Matrix, high: Matrix,
    error: float, root: bool, floor: float, rival: float,
) -> tuple[float, float]:  # fmt: skip
    """Bound a score from both sides, until it is below ``floor``, clear of ``rival``, or known."""
    low = np.zeros(len(high))
    while True:
        known = True
        for i in range(len(high)):
            if high[i] - low[i] > error:
                low[i], high[i] = _narrow(gaps[i], z2, i, low[i], high[i])
                known = False
        least = _score(poles, low, -error, root) * (1.0 - 4 * TIE)
        most = _score(poles, high, error, root)
        if known or most < floor or least > max(floor, rival):
            return least, most


@kernel
def _squares(z: Matrix, lengths: Matrix) -> Matrix:
    """Return the squares of z, and in one more row what they leave of each candidate's length."""
    z2 = np.empty((len(z) + 1, len(lengths)))
    rest = z2[len(z)]
    for c in range(len(lengths)):
        rest[c] = lengths[c]
    for j in range(len(z)):
        for c in range(len(lengths)):
            z2[j, c] = z[j, c] * z[j, c]
            rest[c] -= z[j, c] * z[j, c]
    for c in range(len(lengths)):
        rest[c] = max(rest[c], 0.0)
    return z2


@kernel
def _highest_rises(gaps: Matrix, z2: Matrix, lengths: Matrix, error: float) -> Matrix:
    """Bound each of the top roots of each candidate, by one trial just above its pole."""
    k, pulls = len(gaps), np.zeros(gaps.shape)
    for i in range(k):
        for j in range(len(z2) if not i or gaps[i, i - 1] > 2 * error else 0):
            pulls[i, j] = 1.0 / (gaps[i, j] - error)
    high: Matrix = np.dot(pulls, z2)
    for i in range(k):
        room = gaps[i, i - 1] if i else np.inf
        for c in range(len(lengths)):
            g = 1.0 + high[i, c]
            rise = min(max(z2[i, c] / g if g > 1e-100 else np.inf, error), lengths[c])
            high[i, c] = min(rise, room) if room > 2 * error else room
    return high


@kernel
def finalists(
    poles: Matrix, z: Matrix, lengths: Matrix, free: NDArray[np.bool_],
    k: int, error: float, root: bool, floor: float,
) -> Index:  # fmt: skip
    """Return the ``free`` candidates that may score highest and reach ``floor``.

    Each column of ``z`` is a candidate. There is one more pole than ``z`` has rows, for the rest of
    its squared length. The score is the sum of the top k eigenvalues, or of their square roots if
    ``root``, and each eigenvalue may be off by ``error``.
    """
    z2, upper, gaps = _squares(z, lengths), np.zeros(len(lengths)), np.empty((k, len(poles)))
    for i in range(k):
        for j in range(len(poles)):
            gaps[i, j] = poles[j] - poles[i] if j != i else np.inf
    highest = _highest_rises(gaps, z2, lengths, error)
    for i in range(k):
        for c in range(len(upper)):
            value = max(poles[i] + highest[i, c] + error, 0.0)
            upper[c] += np.sqrt(value) if root else value
    for c in range(len(upper)):
        upper[c] = upper[c] if free[c] else -1.0
    waiting, kept, count = upper.copy(), np.empty(len(upper), np.intp), 0
    while waiting.max() >= floor:
        best = waiting.argmax()
        waiting[best] = -1.0
        rival = np.inf if count else waiting.max()
        own, high = z2[:, best].copy(), highest[:, best].copy()
        least, upper[best] = _bracket(poles, gaps, own, high, error, root, floor, rival)
        floor = max(floor, least)
        count += upper[best] >= floor
    count = 0
    for c in range(len(upper)):
        kept[count] = c
        count += upper[c] >= floor
    return kept[:count]
