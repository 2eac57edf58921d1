"""Help in choosing s1, s2 and k."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import Detection, Scoring
from ssvd.analysis.workers import results, threads
from ssvd.detection.findings import findings
from ssvd.detection.objective.adaptive import needed_rise
from ssvd.detection.places import Places
from ssvd.readers.frames import Image
from ssvd.solvers.lapack import singular_values

Sizes = tuple[int, int, int]

_LADDER = ((5, 1), (10, 2), (20, 3), (50, 5), (100, 10))
_CAUTION = 0.8  # five tries give noise five chances, so each must clear a higher bar
_AS_GOOD = 0.9  # noise is not measured more finely than this; ties go to the larger size


@dataclass(frozen=True)
class Trial:
    """One size: its events, and the strongest one's strength and curve."""

    sizes: Sizes
    events: int
    strength: float
    curve: str | None = None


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
            f"{self.best.strength:.1f} times what a flag needs. Near ties go to the larger size."
        )


def ladder(shape: tuple[int, int]) -> list[Sizes]:
    """Return the sizes that `suggest` tries on frames of this shape."""
    sizes = ((min(s, shape[0]), min(s, shape[1]), min(k, *shape)) for s, k in _LADDER)
    return list(dict.fromkeys(sizes))


def suggest(
    shape: tuple[int, int], run: Callable[[Scoring], Scan], detection: Detection
) -> Suggestion:
    """Scan at several sizes with Algorithm 2, and propose the one where events stand out most.

    That is in the objective. New light is found alike at any size, so it decides only where the
    objective sees nothing.
    """
    sensitivity = _CAUTION * min(detection.sensitivity, 1.0)
    cautious = replace(detection, method="adaptive", sensitivity=sensitivity)
    trials = []
    places: Places = {}
    for sizes in ladder(shape):
        scan = run(Scoring(*sizes))
        verdict = findings(scan, cautious, places)
        if verdict.note:
            return Suggestion([], None, verdict.note)
        needed = needed_rise(len(scan), detection.sensitivity)
        seen = [(i.rise_sigma / needed, i.curve) for i in verdict.intervals if i.curve != "change"]
        new = [(i.strength * detection.sensitivity, i.curve) for i in verdict.intervals]
        strength, curve = max(seen or new, default=(0.0, None))
        trials.append(Trial(sizes, len(verdict.intervals), strength, curve))
    rivals = [trial for trial in trials if trial.curve not in (None, "change")] or trials
    top = max(trial.strength for trial in rivals)
    best = [trial for trial in rivals if trial.strength >= _AS_GOOD * top][-1]
    return Suggestion(trials, best if best.events else None)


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
