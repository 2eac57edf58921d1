"""Several algorithms on one matrix, side by side."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass
from threading import Event
from typing import Any

from ssvd.solvers.api import solve, sparse_pca
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.solvers.common import ky_fan
from ssvd.solvers.selection import Matrix, Selection

_WHOLE_SVD_CELLS = 5_000_000


@dataclass(frozen=True)
class Problem:
    """What to solve. For sparse PCA, s1 is s and s2 is not used."""

    s1: int
    s2: int
    k: int
    pca: bool = False
    time_limit: float | None = None
    delta: float = 0.0
    warm_start: bool = False
    seed: int = 0


@dataclass(frozen=True)
class Run:
    """One algorithm's selection and how long it took."""

    selection: Selection
    seconds: float


def run(a: Matrix, problem: Problem, algorithm: str, cancel: Event | None = None) -> Run:
    """Run one algorithm, with those of the problem's options that apply to it."""
    began = time.perf_counter()

    def call(**options: Any) -> Selection:
        if problem.pca:
            return sparse_pca(a, problem.s1, problem.k, cancel=cancel, **options)
        return solve(a, problem.s1, problem.s2, problem.k, cancel=cancel, **options)

    swaps: dict[str, Any] = {}
    if algorithm == "local-search":
        start = call(algorithm="row-column") if problem.warm_start else None
        swaps = {"delta": problem.delta, "start": start}
    selection = call(algorithm=algorithm, time_limit=problem.time_limit, seed=problem.seed, **swaps)
    return Run(selection, time.perf_counter() - began)


def best_bound(a: Matrix, runs: Iterable[Run]) -> float:
    """Return the least of the runs' bounds and, if it is quick to get, the whole matrix's norm."""
    selections = [each.selection for each in runs]
    bounds = [selection.upper_bound for selection in selections]
    if a.size <= _WHOLE_SVD_CELLS:
        bounds.append(ky_fan(a, selections[0].k))
    return max(min(bounds), *(selection.value for selection in selections))


def standing(selection: Selection, bound: float) -> str:
    """Say in a few words what is known of a selection, given a bound on the optimum."""
    if bound <= selection.value * (1 + 1e-9):
        return "proven optimal"
    if not selection.finished:
        return "unproven (time limit)"
    return "baseline" if ALGORITHMS[selection.algorithm].baseline else "approximate"
