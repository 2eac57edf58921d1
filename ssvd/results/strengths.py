"""The strength that one event would have at other sizes."""

from __future__ import annotations

import numpy as np

from ssvd.detection.change import Change
from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Interval
from ssvd.readers.frames import Singles
from ssvd.results.boxes import cells_of
from ssvd.results.tuning import Sizes
from ssvd.scoring.options import Scoring

MOST_FRAMES = 12
"""A longer event is measured on this many of its frames: those where the change is highest."""
_SIDES, _RANKS = (5, 10, 20, 50, 100, 200), (1, 2, 3, 5, 10)


def map_sizes(shape: tuple[int, int]) -> list[Sizes]:
    """Return the sizes of the map that fit frames of this shape."""
    sides = dict.fromkeys((min(side, shape[0]), min(side, shape[1])) for side in _SIDES)
    return [(s1, s2, k) for s1, s2 in sides for k in _RANKS if k <= min(s1, s2)]


def times_of(scan: EventScan, event: Interval) -> np.ndarray:
    """Return the times of an event that have a change, the highest first."""
    usable = scan.calibrated.usable
    numbers, heights = (
        scan.prepared.numbers[usable],
        scan.change(event.direction).fill().values[usable],
    )
    inside = np.flatnonzero((numbers >= event.start) & (numbers <= event.end) & ~np.isnan(heights))
    return inside[np.argsort(-heights[inside], kind="stable")]


def strength_at(scan: EventScan, event: Interval, sizes: Sizes) -> float:
    """Return the highest change that Algorithm 2 gives an event's box during the event."""
    assert event.place is not None
    change = Change(scan.calibrated, Scoring(*sizes), event.direction)
    elsewhere = np.ones(scan.calibrated.grid, bool)
    elsewhere[cells_of(scan, event.place)] = False

    def hide(excess: Singles, lag: int, sign: int) -> None:
        excess[elsewhere] = 0

    best = 0.0
    for time in times_of(scan, event)[:MOST_FRAMES].tolist():
        seed = change.strongest(time, best)
        if seed and elsewhere[seed.row, seed.col]:  # another event stands out more in this frame
            seed = change.strongest(time, best, hide)
        best = seed.strength if seed else best
    return best
