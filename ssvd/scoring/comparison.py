"""Simpler curves to compare with the objective."""

from __future__ import annotations

import threading
from collections.abc import Callable

import numpy as np

from ssvd.readers.frames import Image, Series
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.workers import results, threads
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
    known: dict[int, list[float]] | None = None,
) -> dict[str, Series]:
    """Compute the named curves from the same matrices that a scan scores.

    ``known`` gains each frame's values, so that work that is stopped can go on.
    """
    values = {} if known is None else known

    def measure(index: int) -> None:
        a = prepared[index]
        values[index] = [np.nan if np.isnan(a[0, 0]) else CURVES[name](a) for name in names]

    left = [(index,) for index in range(len(prepared)) if names and index not in values]
    progress(len(values))
    with threads(prepared.frames.shape) as workers:
        for _ in results(workers, measure, left, cancel):
            progress(1)
    return {
        name: np.array([values[i][n] for i in range(len(prepared))]) for n, name in enumerate(names)
    }
