"""Score every possible addition to a selection from one decomposition.

Adding a row x to B adds x xᵀ to BᵀB. In BᵀB's eigenbasis, with x written as z, the new
eigenvalues are the roots of 1 + Σ zⱼ² / (λⱼ - μ), one between each pair of old ones. Brackets
on the top k roots rule out nearly every row, and a decomposition decides among the rest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ssvd.solvers.common import TIE, block, eigen_sum, first_best, ky_fan
from ssvd.solvers.kernels.compiled import kernel
from ssvd.solvers.selection import Index, Matrix


@kernel
def _narrow(poles: Matrix, z2: Matrix, i: int, low: float, high: float) -> tuple[float, float]:
    """At least halve a bracket on δ = μᵢ - λᵢ.

    The root solves δ = zᵢ² / g(δ) with g rising, so each trial bounds it from both sides.
    """
    middle = 0.5 * (low + high)
    g = 1.0
    for j in range(poles.size):
        if j != i:
            g += z2[j] / ((poles[j] - poles[i]) - middle)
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
def _refine(
    poles: Matrix, z2: Matrix, high: Matrix, upper: Matrix, order: Index,
    error: float, root: bool, floor: float,
) -> float:  # fmt: skip
    """Tighten ``upper`` until each candidate is out or resolved; return the raised floor."""
    low = np.empty(high.shape[1])
    for c in order:
        if upper[c] < floor:
            break
        low[:] = 0.0
        unresolved = True
        while unresolved and upper[c] >= floor:
            unresolved = False
            for i in range(low.size):
                if high[c, i] - low[i] > error:
                    low[i], high[c, i] = _narrow(poles, z2[c], i, low[i], high[c, i])
                    unresolved = True
            upper[c] = _score(poles, high[c], error, root)
        floor = max(floor, _score(poles, low, -error, root) * (1.0 - 4 * TIE))
    return floor


def _finalists(poles: Matrix, z2: Matrix, k: int, floor: float, *, root: bool) -> Index:
    """Return the rows of ``z2`` that may score highest and reach ``floor``."""
    k = min(k, len(poles))
    lengths = z2.sum(axis=1)
    error = (len(poles) + 8) * 2.0**-50 * (poles[0] + lengths.max()) + 1e-150
    room = np.concatenate([[np.inf], poles[: k - 1] - poles[1:k]])
    apart = poles[:, None] - poles[:k] - error
    apart[:, room <= 2 * error] = np.inf
    np.fill_diagonal(apart, np.inf)
    g = 1.0 + z2 @ (1.0 / apart)
    high = np.divide(z2[:, :k], g, out=np.full_like(g, np.inf), where=g > 1e-100)
    high = np.minimum(np.maximum(high, error), lengths[:, None])
    high = np.where(room <= 2 * error, room, np.minimum(high, room))
    tops = poles[:k] + high + error
    upper = (np.sqrt(tops) if root else tops).sum(axis=1)
    floor = _refine(poles, z2, high, upper, np.argsort(-upper), error, root, floor)
    return np.flatnonzero(upper >= floor)


def _with_remainder(poles: Matrix, z2: Matrix, lengths: Matrix) -> tuple[Matrix, Matrix]:
    """Add a pole at zero for the part of each candidate that lies outside the basis."""
    remainder = np.maximum(lengths - z2.sum(axis=1), 0.0)
    return np.append(poles, 0.0), np.column_stack([z2, remainder])


def _decide(finalists: Index, value: Callable[[int], float], beat: float | None) -> int | None:
    if beat is None and len(finalists) == 1:
        return int(finalists[0])
    values = [value(c) for c in finalists]
    if not values or (beat is not None and max(values) <= beat):
        return None
    return int(finalists[first_best(values)])


def best_row(b: Matrix, x: Matrix, k: int, beat: float | None = None) -> int | None:
    """Return the row of ``x`` that gives ``b`` the greatest Ky Fan norm, if above ``beat``."""
    if 2 * len(b) >= b.shape[1]:
        values, basis = np.linalg.eigh(b.T @ b)
        poles, z2 = np.maximum(values[::-1], 0.0), (x @ np.ascontiguousarray(basis[:, ::-1])) ** 2
    else:
        _, sigma, basis = np.linalg.svd(b, full_matrices=False)
        poles, z2 = _with_remainder(sigma**2, (x @ basis.T) ** 2, np.einsum("ij,ij->i", x, x))
    finalists = _finalists(poles, z2, k, beat or 0.0, root=True)
    if len(finalists) > 1:  # equal rows, as in saturated or empty areas, need one trial
        first = {x[c].tobytes(): c for c in finalists[::-1]}
        finalists = np.sort(list(first.values()))
    return _decide(finalists, lambda c: ky_fan(np.vstack([b, x[c]]), k), beat)


def best_index(
    a: Matrix, chosen: Index, free: Index, k: int, beat: float | None = None
) -> int | None:
    """Return the position in ``free`` that best extends a principal submatrix, if above ``beat``.

    With the identity added, the submatrix is a well-conditioned Gram matrix and the new index
    a rank-one update. That raises every eigenvalue by one and changes no ranking.
    """
    values, basis = np.linalg.eigh(block(a, chosen, chosen))
    shifted = values[::-1] + 1.0
    z2 = (block(a, chosen, free).T @ basis[:, ::-1]) ** 2 / shifted
    poles, z2 = _with_remainder(shifted, z2, a[free, free] + 1.0)
    floor = 0.0 if beat is None else beat + min(k, len(poles))

    def value(c: int) -> float:
        both = np.append(chosen, free[c])
        return eigen_sum(block(a, both, both), k)

    return _decide(_finalists(poles, z2, k, floor, root=False), value, beat)
