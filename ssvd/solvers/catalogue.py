"""The algorithms' names, numbers and guarantees. Importing this compiles nothing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

from ssvd.errors import InputError, whole


@dataclass(frozen=True)
class Algorithm:
    """What is known about an algorithm before it runs.

    ``share(m, n, s1, s2, k)`` and ``pca_share(n, s, k)`` give the share of the optimum that it
    guarantees when it runs to its end. The baselines guarantee nothing.
    """

    name: str
    number: int | None
    title: str
    summary: str
    share: Callable[[int, int, int, int, int], float] | None = None
    pca_share: Callable[[int, int, int], float] | None = None
    exact: bool = False
    """Whether it searches for a proof, and so needs a time limit on large input."""

    @property
    def baseline(self) -> bool:
        """Whether it is there for comparison only."""
        return self.share is None


def _search_share(m: int, n: int, s1: int, s2: int, k: int) -> float:
    return 1 / sqrt(k * s1 * s2)


_ALL = (
    Algorithm(
        "frobenius", 1, "1 · Frobenius",
        "The submatrix with the most energy, by integer programming.",
        lambda m, n, s1, s2, k: 1 / sqrt(min(s1, s2)), lambda n, s, k: 1 / sqrt(s), exact=True,
    ),
    Algorithm(
        "row-column", 2, "2 · Row-column",
        "The best of one candidate per row and per column. Fast; the paper's choice for flares.",
        lambda m, n, s1, s2, k: 1 / sqrt(k * min(s1, s2)), lambda n, s, k: 1 / sqrt(k * s),
    ),
    Algorithm(
        "spectral", 3, "3 · Spectral",
        "The largest entries of the leading singular vectors. Fast and rough.",
        lambda m, n, s1, s2, k: sqrt(s1 * s2 / (m * n)) / k, lambda n, s, k: s / (k * n),
    ),
    Algorithm(
        "greedy", 4, "4 · Greedy",
        "Adds the best row and the best column in turn. Slower, often better.",
        _search_share, lambda n, s, k: k / s,
    ),
    Algorithm(
        "local-search", 5, "5 · Local search",
        "Greedy, then swaps until none helps. Slow, and usually the best.",
        _search_share, lambda n, s, k: k / s,
    ),
    Algorithm(
        "branch-and-cut", None, "Branch-and-cut",
        "Proves the optimum of small problems; otherwise stops at its time limit.",
        lambda m, n, s1, s2, k: 1.0, lambda n, s, k: 1.0, exact=True,
    ),
    Algorithm("leverage", None, "Leverage sampling", "Baseline: seeded draws by leverage score."),
    Algorithm("max-volume", None, "Maximum volume", "Baseline: rectangular maximum volume."),
)  # fmt: skip

ALGORITHMS = {algorithm.name: algorithm for algorithm in _ALL}
SCAN_ALGORITHMS = tuple(name for name, algorithm in ALGORITHMS.items() if not algorithm.baseline)
QUICK = ("row-column", "spectral")
"""The algorithms that take milliseconds on a frame."""


def find(algorithm: object, *, baselines: bool = True) -> Algorithm:
    """Look an algorithm up by its name or its number in the paper."""
    known = [entry for entry in _ALL if baselines or not entry.baseline]
    for entry in known:
        if str(algorithm) == entry.name or (entry.number and str(algorithm) == str(entry.number)):
            return entry
    names = ", ".join(f"{e.name} ({e.number})" if e.number else e.name for e in known)
    raise InputError(f"algorithm must be one of {names}; not {algorithm!r}.")


def checked_sizes(
    shape: tuple[int, int], s1: object, s2: object, k: object
) -> tuple[int, int, int]:
    """Return s1, s2 and k as ints if they fit a matrix of this shape."""
    rows = whole("s1", s1, 1, shape[0], "the number of rows")
    cols = whole("s2", s2, 1, shape[1], "the number of columns")
    return rows, cols, whole("k", k, 1, min(rows, cols), "the smaller of s1 and s2")
