"""Help in choosing s1, s2 and k."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvd.detection.intervals import Detections
from ssvd.detection.options import Detection
from ssvd.readers.frames import Image
from ssvd.scoring.options import Scoring
from ssvd.scoring.workers import results, threads
from ssvd.solvers.lapack import singular_values

Sizes = tuple[int, int, int]

_LADDER = ((5, 1), (10, 2), (20, 3), (50, 5), (100, 10))
_CLEAR = 1.25  # five tries give noise five chances, so a strength must be higher than 1
_AS_GOOD = 0.9  # noise is not measured more finely than this; ties go to the larger size


@dataclass(frozen=True)
class Trial:
    """One size: how many events it flags, and the strongest one's strength."""

    sizes: Sizes
    events: int
    strength: float


@dataclass(frozen=True)
class Suggestion:
    """The trials, and the best of them; None if nothing stands out at any size."""

    trials: list[Trial]
    best: Trial | None
    note: str = "No event stands out from the noise at any size tried."

    def summary(self) -> str:
        """Return the advice as a sentence."""
        if self.best is None:
            return f"{self.note} Nothing is suggested."
        s1, s2, k = self.best.sizes
        return (
            f"Suggested: s1 = {s1}, s2 = {s2}, k = {k}. The strongest event then has "
            f"a strength of {self.best.strength:.1f}. Near ties go to the larger size."
        )


def ladder(shape: tuple[int, int]) -> list[Sizes]:
    """Return the sizes that `suggest` tries on frames of this shape."""
    sizes = ((min(s, shape[0]), min(s, shape[1]), min(k, *shape)) for s, k in _LADDER)
    return list(dict.fromkeys(sizes))


def cautious(detection: Detection) -> Detection:
    """Return how `suggest` flags: by the detector's own threshold, and at no high sensitivity."""
    return replace(detection, method="adaptive", sensitivity=min(detection.sensitivity, 1.0))


def suggest(shape: tuple[int, int], flagged: Callable[[Scoring], Detections]) -> Suggestion:
    """Flag at several sizes with Algorithm 2, and propose those that give the greatest strength."""
    trials = []
    for sizes in ladder(shape):
        detections = flagged(Scoring(*sizes))
        if detections.note:
            return Suggestion([], None, detections.note)
        strength = max((event.strength for event in detections.intervals), default=0.0)
        trials.append(Trial(sizes, len(detections.intervals), strength))
    top = max(trial.strength for trial in trials)
    best = [trial for trial in trials if trial.strength >= _AS_GOOD * top][-1]
    return Suggestion(trials, best if top >= _CLEAR else None)


def grid(size: int, count: int = 7) -> list[int]:
    """Return up to ``count`` sizes from small to the whole side, evenly spaced in their roots."""
    return sorted({max(1, round(x**2 * size)) for x in np.linspace(0.15, 1, count)})


def grid_sizes(shape: tuple[int, ...], k: int) -> list[Sizes]:
    """Return the sparsity grid of a frame, row by row."""
    return [(s1, s2, min(k, s1, s2)) for s1 in grid(shape[0]) for s2 in grid(shape[1])]


def captured(
    a: Image, sizes: Sequence[Sizes], cancel: threading.Event | None = None
) -> Iterator[tuple[Sizes, float]]:
    """Yield Algorithm 2's value at each size, as a share of the whole frame's Ky Fan k-norm."""
    from ssvd.solvers.api import solve  # it loads numba

    whole = np.cumsum(singular_values(a))

    def share(s1: int, s2: int, k: int) -> tuple[Sizes, float]:
        value = solve(a, s1, s2, k).value
        return (s1, s2, k), float(value / whole[k - 1]) if whole[0] else 1.0

    with threads((a.shape[0], a.shape[1])) as workers:
        yield from results(workers, share, sizes, cancel)
