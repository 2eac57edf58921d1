"""The result of solving one matrix."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Index = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Selection:
    """A choice of rows and columns, with what is known about its quality.

    Attributes
    ----------
    rows, cols : ndarray of int
        Sorted indices, counted from 0.
    value : float
        The sum of the submatrix's k largest singular values.
    upper_bound : float
        No selection of this size has a larger value.
    optimal : bool
        Whether the value is proven to be the optimum, to a relative 1e-9.
    guarantee : float or None
        The share of the optimum that the algorithm's theorem promises, if this run earned it.
    finished : bool
        False if a time limit cut the algorithm short.
    algorithm : str
    k : int
    shape : tuple of int
        The shape of the whole matrix.
    """

    rows: Index
    cols: Index
    value: float
    upper_bound: float
    optimal: bool
    guarantee: float | None
    finished: bool
    algorithm: str
    k: int
    shape: tuple[int, int]
    _block: Callable[[], Matrix] = field(repr=False)
    _symmetric: bool = field(default=False, repr=False)

    @property
    def gap(self) -> float:
        """How far the optimum can lie above the value, as a share of the value."""
        if self.optimal:
            return 0.0
        return self.upper_bound / self.value - 1 if self.value > 0 else math.inf

    def factors(self) -> tuple[Matrix, Matrix, Matrix]:
        """Return U (m × k), σ (k) and V (n × k), with tr(UᵀAV) equal to the value.

        U and V have orthonormal columns and are zero outside the selected rows and columns.
        For sparse PCA they are equal.
        """
        if self._symmetric:
            values, left = np.linalg.eigh(self._block())
            sigma, left = np.maximum(values[::-1], 0.0), left[:, ::-1]
            right = left.T
        else:
            left, sigma, right = np.linalg.svd(self._block(), full_matrices=False)
        u, v = np.zeros((self.shape[0], self.k)), np.zeros((self.shape[1], self.k))
        u[self.rows], v[self.cols] = left[:, : self.k], right[: self.k].T
        return u, sigma[: self.k], v
