"""Flags against known intervals, event by event.

A flag can find only one event, and every other flag is a false alarm. Flagging everything
therefore scores badly, which it would not under point-adjusted F1.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ssvd.boxes import Span


@dataclass(frozen=True)
class Match:
    """A known event, and the flag that found it, if any."""

    known: Span
    flag: Span | None

    @property
    def iou(self) -> float:
        """Intersection over union, in frames; 0 for a missed event."""
        return iou(self.known, self.flag) if self.flag else 0.0

    @property
    def delay(self) -> int | None:
        """Frames from the known start to the flag's; negative if the flag is early."""
        return self.flag[0] - self.known[0] if self.flag else None


@dataclass(frozen=True)
class Evaluation:
    """One match per known event, and the flags left over."""

    matches: list[Match]
    false_alarms: list[Span]

    @property
    def found(self) -> list[Match]:
        """The matches that have a flag."""
        return [match for match in self.matches if match.flag]

    def summary(self) -> str:
        """Return the totals as a sentence."""
        found = self.found
        text = (
            f"Found {len(found)} of {len(self.matches)}, missed {len(self.matches) - len(found)}, "
            f"false alarms {len(self.false_alarms)}"
        )
        if found:
            delay = np.mean([match.delay or 0 for match in found])
            overlap = np.mean([match.iou for match in found])
            text += f"; mean IoU {overlap:.2f}, mean onset delay {delay:+.1f} frames"
        return text + "."


def iou(a: Span, b: Span) -> float:
    """Return the intersection over union of two spans that include both their ends."""
    shared = max(0, min(a[1], b[1]) - max(a[0], b[0]) + 1)
    return shared / (a[1] - a[0] + b[1] - b[0] + 2 - shared)


def pair_up(
    left: Sequence[Span], right: Sequence[Span], fit: Callable[[int, int], float] = lambda i, j: 1.0
) -> dict[int, int]:
    """Pair overlapping spans one to one, for the greatest total overlap. ``fit`` weighs a pair."""
    a, b = np.reshape(left, (-1, 1, 2)), np.reshape(right, (1, -1, 2))
    overlap = np.zeros((len(left), len(right)))
    for i, j in np.argwhere((a[..., 0] <= b[..., 1]) & (b[..., 0] <= a[..., 1])).tolist():
        overlap[i, j] = iou(left[i], right[j]) * fit(i, j)
    if not overlap.any():
        return {}
    if max(np.count_nonzero(overlap, axis).max() for axis in (0, 1)) == 1:
        return {int(i): int(j) for i, j in np.argwhere(overlap)}
    from scipy.optimize import linear_sum_assignment  # slow to import, and often not needed

    pairs = zip(*linear_sum_assignment(overlap, maximize=True), strict=True)
    return {int(i): int(j) for i, j in pairs if overlap[i, j] > 0}
