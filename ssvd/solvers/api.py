"""``solve`` and ``sparse_pca``: check the arguments, run an algorithm, and say what is proven."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Event

import numpy as np
from numpy.typing import ArrayLike

from ssvd.errors import InputError, real, whole
from ssvd.solvers import checks
from ssvd.solvers.baselines import leverage, max_volume
from ssvd.solvers.blas import one_blas_thread
from ssvd.solvers.bounds import as_sparse_pca, trace_bound, value_bound
from ssvd.solvers.branch_and_cut import branch_and_cut
from ssvd.solvers.branch_and_cut_pca import branch_and_cut_pca
from ssvd.solvers.catalogue import QUICK, checked_sizes, find
from ssvd.solvers.common import (
    TIE,
    Budget,
    Found,
    better_side,
    block,
    eigen_sum,
    ky_fan,
    top_sum,
)
from ssvd.solvers.frobenius import frobenius, frobenius_pca
from ssvd.solvers.greedy import greedy, greedy_pca
from ssvd.solvers.local_search import local_search, local_search_pca
from ssvd.solvers.row_column import row_column, row_column_pca
from ssvd.solvers.selection import Matrix, Selection
from ssvd.solvers.spectral import spectral, spectral_pca

_PROVEN = 1e-9


def solve(
    a: ArrayLike,
    s1: int,
    s2: int,
    k: int,
    *,
    algorithm: str | int = "row-column",
    time_limit: float | None = None,
    delta: float = 0.0,
    start: Selection | tuple[ArrayLike, ArrayLike] | None = None,
    seed: int = 0,
    cancel: Event | None = None,
) -> Selection:
    """Choose s1 rows and s2 columns whose k largest singular values have a large sum.

    Parameters
    ----------
    a : array_like, m × n
        Real and finite. Work is done on a float64 copy.
    s1, s2, k : int
        With 1 ≤ s1 ≤ m, 1 ≤ s2 ≤ n and 1 ≤ k ≤ min(s1, s2).
    algorithm : str or int
        "frobenius" (1), "row-column" (2), "spectral" (3), "greedy" (4), "local-search" (5),
        "branch-and-cut", or a baseline: "leverage", "max-volume". On a positive semidefinite
        matrix with s1 = s2, branch-and-cut is that of `sparse_pca`, which is far quicker.
    time_limit : float, optional
        Seconds after which Algorithm 1, local search and branch-and-cut return their best so
        far. Without one, the two exact methods can run for ever on an image-sized matrix.
    delta : float
        Local search takes a swap only if it gains more than the factor 1 + delta.
    start : Selection or (rows, cols), optional
        Where local search starts, in place of greedy's answer.
    seed : int
        For leverage sampling.
    cancel : threading.Event, optional
        When it is set, the searches raise ``ssvd.errors.Cancelled``.

    Examples
    --------
    >>> found = solve([[3, 0, 0], [0, 1, 0], [0, 0, 4]], 2, 2, 2, algorithm="branch-and-cut")
    >>> found.rows.tolist(), found.value, found.optimal
    ([0, 2], 7.0, True)
    """
    entry = find(algorithm)
    budget = _budget(entry.name, time_limit, delta, start, seed, cancel)
    x, exponent = checks.scaled(a)
    m, n = x.shape
    s1, s2, k = checked_sizes((m, n), s1, s2, k)
    pca = as_sparse_pca(x, s1, s2, k)

    def first() -> Found:
        if start is None:
            return greedy(x, s1, s2, k, budget)
        pair = (start.rows, start.cols) if isinstance(start, Selection) else start
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError("start must be a Selection, or a pair (rows, cols).")
        rows = checks.indices("rows", pair[0], s1, m)
        return Found(rows, checks.indices("columns", pair[1], s2, n))

    def exact() -> Found:
        if pca is None:
            return branch_and_cut(x, s1, s2, k, budget)
        symmetric, deficit, slack = pca
        found = branch_and_cut_pca(symmetric, s1, k, budget, deficit)
        return replace(found, upper=(found.upper or 0.0) + slack)

    runs: dict[str, Callable[[], Found]] = {
        "frobenius": lambda: frobenius(x, s1, s2, k, budget),
        "row-column": lambda: row_column(x, s1, s2, k),
        "spectral": lambda: spectral(x, s1, s2, k),
        "greedy": lambda: greedy(x, s1, s2, k, budget),
        "local-search": lambda: local_search(x, first(), k, delta, budget),
        "branch-and-cut": exact,
        "leverage": lambda: leverage(x, s1, s2, k, seed),
        "max-volume": lambda: max_volume(x, s1, s2, k),
    }
    found = Found(np.arange(m), np.arange(n)) if (s1, s2) == (m, n) else _run(runs, entry.name)
    value = ky_fan(block(x, found.rows, found.cols), k) if found.value is None else found.value
    upper = value if (s1, s2) == (m, n) else found.upper
    if upper is None or entry.name == "frobenius":
        upper = min(value_bound(x, s1, s2, k), upper or math.inf)
    if pca is not None:
        upper = min(upper, trace_bound(pca[0], s1, k, pca[1]) + pca[2])
    # From a given start, the proof for local search needs the value to reach the largest entry.
    earned = found.finished if start is None else value >= max(x.max(), -x.min())
    share = entry.share(m, n, s1, s2, k) if entry.share and earned else None
    return _selection(x, exponent, found, value, upper, share, entry.name, k, symmetric=False)


def sparse_pca(
    a: ArrayLike,
    s: int,
    k: int,
    *,
    algorithm: str | int = "local-search",
    time_limit: float | None = None,
    delta: float = 0.0,
    start: Selection | ArrayLike | None = None,
    seed: int = 0,
    cancel: Event | None = None,
) -> Selection:
    """Choose s variables whose k leading principal components explain much variance.

    ``a`` must be symmetric and positive semidefinite, up to a relative 1e-6; checking that
    costs one eigendecomposition. ``start`` is a Selection or s indices. The other options are
    those of `solve`. The result's rows equal its columns.

    Examples
    --------
    >>> sparse_pca([[2, 0, 1], [0, 2, 0], [1, 0, 2]], 2, 1).rows.tolist()
    [0, 2]
    """
    entry = find(algorithm)
    budget = _budget(entry.name, time_limit, delta, start, seed, cancel)
    x, exponent = checks.scaled(a)
    x, deficit = checks.semidefinite(x)
    n = len(x)
    s = whole("s", s, 1, n, "the number of variables")
    k = whole("k", k, 1, s, "at most s")

    def first() -> Found:
        if start is None:
            return greedy_pca(x, s, k, budget)
        given = start.rows if isinstance(start, Selection) else start
        chosen = checks.indices("indices", given, s, n)
        return Found(chosen, chosen)

    runs: dict[str, Callable[[], Found]] = {
        "frobenius": lambda: frobenius_pca(x, s, k, budget),
        "row-column": lambda: row_column_pca(x, s, k),
        "spectral": lambda: spectral_pca(x, s, k),
        "greedy": lambda: greedy_pca(x, s, k, budget),
        "local-search": lambda: local_search_pca(x, first(), k, delta, budget),
        "branch-and-cut": lambda: branch_and_cut_pca(x, s, k, budget, deficit),
        "leverage": lambda: better_side(x, leverage(x, s, s, k, seed), k),
        "max-volume": lambda: better_side(x, max_volume(x, s, s, k), k),
    }
    found = Found(np.arange(n), np.arange(n)) if s == n else _run(runs, entry.name)
    value = eigen_sum(block(x, found.rows, found.rows), k)
    upper = value_bound(x, s, s, k) if found.upper is None else found.upper
    upper = min(upper, trace_bound(x, s, k, deficit))
    earned = found.finished if start is None else value >= top_sum(np.diag(x), k) * (1 - TIE)
    share = entry.pca_share(n, s, k) if entry.pca_share and earned else None
    slack = 2 * s * deficit
    return _selection(
        x, exponent, found, value, upper, share, entry.name, k, symmetric=True, slack=slack
    )


def _run(runs: dict[str, Callable[[], Found]], name: str) -> Found:
    """A search calls NumPy's BLAS and SciPy's in turn, and their threads would slow it sixfold."""
    with contextlib.nullcontext() if name in QUICK else one_blas_thread:
        return runs[name]()


def _budget(
    name: str, time_limit: object, delta: object, start: object, seed: object, cancel: Event | None
) -> Budget:
    """Check the options, and start the clock."""
    whole("seed", seed, 0)
    if (real("delta", delta, 0.0) > 0 or start is not None) and name != "local-search":
        raise InputError(f"delta and start are options of local-search, not of {name}.")
    seconds = None if time_limit is None else real("time_limit", time_limit, 0.0, above=True)
    return Budget(seconds, cancel)


def _selection(
    x: Matrix, exponent: int, found: Found, value: float, upper: float, share: float | None,
    name: str, k: int, *, symmetric: bool, slack: float = 0.0,
) -> Selection:  # fmt: skip
    """Undo the scaling. ``slack`` covers theorems that assume an exactly semidefinite matrix."""
    if share is not None and name != "branch-and-cut":
        upper = min(upper, (value + slack) / share)
    if (len(found.rows), len(found.cols)) == x.shape:
        upper = value
    upper = max(upper * (1 + TIE), value)
    return Selection(
        rows=found.rows,
        cols=found.cols,
        value=math.ldexp(value, exponent),
        upper_bound=math.ldexp(upper, exponent),
        optimal=bool(upper <= value * (1 + _PROVEN)),
        guarantee=share,
        finished=bool(found.finished),
        algorithm=name,
        k=k,
        shape=(x.shape[0], x.shape[1]),
        _block=partial(np.ldexp, block(x, found.rows, found.cols), exponent),
        _symmetric=symmetric,
    )
