"""The eigenpairs of a diagonal matrix plus z zᵀ, without a new decomposition.

This is the merging step of the divide-and-conquer eigensolver, with Gu and Eisenstat's correction
of z. It takes a seventh of the time of NumPy's eigh at 30 × 30, and a tenth at 100 × 100.
"""

from __future__ import annotations

import numpy as np

from ssvd.solvers.kernels.compiled import kernel, summing
from ssvd.solvers.selection import Index, Matrix

_EPS = 2.0**-52
_MOST_STEPS = 200  # a root takes about four; halving its bracket is the fallback


@summing
def pull(gaps: Matrix, weights: Matrix, shift: float) -> tuple[float, float]:
    """Return the sum of weight / (gap - shift), and its derivative."""
    total = slope = 0.0
    for j in range(len(gaps)):
        inverse = 1.0 / (gaps[j] - shift)
        total += weights[j] * inverse
        slope += weights[j] * inverse * inverse
    return total, slope


@kernel
def _root(poles: Matrix, weights: Matrix, i: int, gaps: Matrix) -> float:
    """Return the root of 1 + Σ weight / (pole - μ) above pole i, and set ``gaps`` to pole - μ.

    The root is sought as a shift from its nearer pole, so that every gap has all its digits.
    """
    width = poles[i - 1] - poles[i] if i else 2 * weights.sum()
    for j in range(len(poles)):
        gaps[j] = poles[j] - poles[i]
    origin, below, above = poles[i], 0.0, width
    low, shift, high = below, width / 2, above
    for step in range(_MOST_STEPS):
        up, up_slope = pull(gaps[:i], weights[:i], shift)
        down, down_slope = pull(gaps[i:], weights[i:], shift)
        f = 1.0 + up + down
        if abs(f) <= _EPS * (4 * (1.0 + up - down) + abs(shift) * (up_slope + down_slope)):
            break
        if i and not step and f < 0:
            origin, below, above, shift, high = poles[i - 1], -width, 0.0, -shift, 0.0
            for j in range(len(poles)):
                gaps[j] = poles[j] - origin
        low, high = (shift, high) if f < 0 else (low, shift)
        # Put each side's pull on its nearest pole, and solve the quadratic that is left.
        near, far = down_slope * (below - shift) ** 2, up_slope * (above - shift) ** 2
        c = f - down_slope * (below - shift) - up_slope * (above - shift)
        a, b = c * (below + above) + near + far, near * above + far * below
        spread = np.sqrt(abs(a * a - 4 * b * c))
        guess = (a - spread) / (2 * c) if a <= 0 else 2 * b / (a + spread)
        shift = guess if low < guess < high else (low + high) / 2
        if high - low <= 4 * _EPS * abs(shift):
            break
    for j in range(len(poles)):
        gaps[j] -= shift
    return float(origin + shift)


@kernel
def _deflate(d: Matrix, z: Matrix) -> tuple[Index, Index, Matrix]:
    """Return the poles that z moves, and the rotations that take it off one of two near twins.

    Each pole has its partner or -1, and a cosine and a sine. ``d`` and ``z`` are rotated in place.
    """
    moved, partners = np.empty(len(d), np.intp), np.full(len(d), -1, np.intp)
    turns, count = np.empty((len(d), 2)), 0
    for j in range(len(d)):
        if abs(z[j]) <= 4 * _EPS:
            continue
        if count:
            i = moved[count - 1]
            both = np.sqrt(z[i] ** 2 + z[j] ** 2)
            c, s = z[j] / both, z[i] / both
            if abs((d[i] - d[j]) * c * s) <= 4 * _EPS:
                d[i], d[j], z[j] = d[i] * c * c + d[j] * s * s, d[i] * s * s + d[j] * c * c, both
                partners[j], turns[j, 0], turns[j, 1] = i, c, s
                count -= 1
        moved[count] = j
        count += 1
    return moved[:count], partners, turns


@summing
def _normalise(vector: Matrix) -> None:
    total = 0.0
    for j in range(len(vector)):
        total += vector[j] * vector[j]
    factor = 1 / np.sqrt(total)
    for j in range(len(vector)):
        vector[j] *= factor


@kernel
def _moved_pairs(poles: Matrix, z: Matrix) -> tuple[Matrix, Matrix]:
    """Solve the problem that is left: its poles are apart, and no entry of z is negligible."""
    n = len(poles)
    roots, vectors, weights = np.empty(n), np.empty((n, n)), z * z
    for i in range(n):
        roots[i] = _root(poles, weights, i, vectors[i])
    # The z for which these roots are exact differs by rounding, and gives orthogonal vectors.
    exact = np.ones(n)
    for i in range(n):
        for j in range(n):
            exact[j] *= vectors[i, j] / (poles[j] - poles[i] if j != i else -1.0)
    for j in range(n):
        exact[j] = np.copysign(np.sqrt(exact[j]), z[j])
    for i in range(n):
        for j in range(n):
            vectors[i, j] = exact[j] / vectors[i, j]
        _normalise(vectors[i])
    return roots, vectors


@kernel
def _falling(values: Matrix) -> Index:
    """Return the order of values that nearly fall already."""
    order = np.arange(len(values))
    for last in range(len(values)):
        for i in range(last, 0, -1):
            if values[order[i]] <= values[order[i - 1]]:
                break
            order[i], order[i - 1] = order[i - 1], order[i]
    return order


@kernel
def rank_one_update(poles: Matrix, z: Matrix) -> tuple[Matrix, Matrix]:
    """Return the eigenvalues of diag(poles) + z zᵀ, and its eigenvectors as rows.

    The poles fall, and so do the eigenvalues.
    """
    n, scale = len(poles), max(abs(poles[0]), abs(poles[-1]), 1e-290) + (z * z).sum()
    d, z = poles / scale, z / np.sqrt(scale)
    moved, partners, turns = _deflate(d, z)
    roots, among_moved = _moved_pairs(d[moved], z[moved])
    which = np.full(n, -1, np.intp)
    for i in range(len(moved)):
        d[moved[i]], which[moved[i]] = roots[i], i
    order = _falling(d)
    vectors = np.zeros((n, n))
    for row in range(n):
        root = which[order[row]]
        if root < 0:
            vectors[row, order[row]] = 1.0
        for j in range(len(moved) if root >= 0 else 0):
            vectors[row, np.uint64(moved[j])] = among_moved[root, j]
    for j in range(n - 1, 0, -1):
        i, c, s = partners[j], turns[j, 0], turns[j, 1]
        for row in range(n if i >= 0 else 0):
            x, y = vectors[row, i], vectors[row, j]
            vectors[row, i], vectors[row, j] = c * x + s * y, c * y - s * x
    return d[order] * scale, vectors
