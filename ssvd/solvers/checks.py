"""Arguments are validated here, once, before any algorithm sees them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ssvd.errors import InputError
from ssvd.solvers.selection import Index, Matrix

_ROUNDING = 1e-6  # allows for float32, and for text with seven digits


def numbers(name: str, values: ArrayLike, dimensions: int) -> Matrix:
    """Return ``values`` as a float64 array. Masked entries become NaN."""
    try:
        array = np.asanyarray(values.toarray() if hasattr(values, "toarray") else values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        array = array.astype(np.float64, copy=False)
        array = np.asarray(array.filled(np.nan) if hasattr(array, "filled") else array)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from error
    if array.ndim != dimensions:
        raise InputError(f"{name} must be {dimensions}-D, but its shape is {array.shape}.")
    return array


def scaled(matrix: ArrayLike) -> tuple[Matrix, int]:
    """Return the matrix divided by 2**exponent, which is exact, so that it lies within ±1."""
    a = numbers("a", matrix, 2)
    if not a.size:
        raise InputError(f"a is empty: its shape is {a.shape}.")
    peak = float(np.maximum(a.max(), -a.min()))
    if not math.isfinite(peak):
        row, col = np.argwhere(~np.isfinite(a))[0]
        raise InputError(f"a must be finite, but row {row}, column {col} is {a[row, col]}.")
    if peak > 1e300:
        raise InputError(f"a holds {peak:g}, too large for its norms to be represented.")
    exponent = max(math.frexp(peak)[1], -1000)
    return np.multiply(a, 2.0**-exponent, order="C"), exponent


def semidefinite(a: Matrix) -> tuple[Matrix, float]:
    """Return the symmetric part, and how far its smallest eigenvalue lies below zero."""
    if a.shape[0] != a.shape[1]:
        raise InputError(f"Sparse PCA needs a square matrix, not {a.shape[0]} × {a.shape[1]}.")
    skew = abs(a - a.T)
    if skew.max() > _ROUNDING:
        i, j = np.unravel_index(skew.argmax(), a.shape)
        raise InputError(
            f"Sparse PCA needs a symmetric matrix, but entries ({i}, {j}) and ({j}, {i}) differ."
        )
    a = (a + a.T) / 2
    values = np.linalg.eigvalsh(a)
    if values[0] < -min(_ROUNDING * max(values[-1], math.sqrt(len(a))), 0.5):
        raise InputError(
            "Sparse PCA needs a positive semidefinite matrix, such as a covariance matrix, "
            "but this one has a negative eigenvalue."
        )
    return a, max(0.0, -float(values[0]))


def indices(name: str, given: ArrayLike, count: int, size: int) -> Index:
    """Return sorted indices if there are ``count`` different ones, all below ``size``."""
    array = np.asarray(given)
    if (
        array.shape != (count,)
        or array.dtype.kind not in "iu"
        or len(np.unique(array)) != count
        or not 0 <= array.min() <= array.max() < size
    ):
        raise InputError(f"start must have {count} different {name} between 0 and {size - 1}.")
    return np.sort(array).astype(np.intp)
