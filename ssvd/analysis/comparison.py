"""Simpler curves to hold the objective against."""

from __future__ import annotations

import threading
from collections.abc import Callable

import numpy as np

from ssvd.analysis.intervals import Series
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.workers import results, threads
from ssvd.readers.frames import Image
from ssvd.solvers.lapack import singular_values

CURVES: dict[str, Callable[[Image], float]] = {
    "nuclear": lambda a: float(singular_values(a).sum()),
    "mean": lambda a: float(a.mean()),
    "max": lambda a: float(a.max()),
}
TITLES = {"nuclear": "Nuclear norm", "mean": "Mean brightness", "max": "Maximum brightness"}


def comparison_curves(
    prepared: Prepared,
    names: tuple[str, ...],
    cancel: threading.Event | None = None,
    progress: Callable[[int], object] = lambda frames: None,
) -> dict[str, Series]:
    """Compute the named curves from the same matrices that a scan scores."""
    curves = {name: np.full(len(prepared), np.nan) for name in names}

    def measure(index: int) -> None:
        a = prepared[index]
        for name in () if np.isnan(a[0, 0]) else names:
            curves[name][index] = CURVES[name](a)

    with threads(prepared.frames.shape) as workers:
        for _ in results(workers, measure, zip(range(len(prepared) if names else 0)), cancel):
            progress(1)
    return curves
