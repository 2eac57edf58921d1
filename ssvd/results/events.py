"""The detector's proposals and the analyst's reviews, as one list."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvd.analysis.detection.adaptive import LEVEL_FRAMES
from ssvd.analysis.detection.evaluation import pair_up
from ssvd.analysis.detection.findings import located
from ssvd.analysis.detection.noise import local_noise, smoothed
from ssvd.analysis.intervals import Interval
from ssvd.analysis.scanning import Scan
from ssvd.results.reviews import Review


@dataclass(frozen=True)
class Event:
    """An interval as it now stands, its review, and what the detector now proposes for it."""

    interval: Interval
    review: Review
    proposal: Interval | None

    @property
    def source(self) -> str:
        """Who set the frames: "detector" or "analyst"."""
        return "analyst" if self.review.retimed or self.review.proposal is None else "detector"

    @property
    def decided(self) -> bool:
        """Whether the analyst has confirmed, dismissed, retimed or added it."""
        return self.review.status != "proposed" or self.source == "analyst"


def merged(scan: Scan, proposals: Sequence[Interval], reviews: Sequence[Review]) -> list[Event]:
    """Give each review the proposal that it overlaps. Reviews with none are kept all the same.

    An interval that the analyst has touched keeps its frames, whatever the detector says later.
    """
    spans = [review.proposal or (review.start, review.end) for review in reviews]
    pairs = pair_up(spans, [(p.start, p.end) for p in proposals])
    events = []
    for i, review in enumerate(reviews):
        proposal = proposals[pairs[i]] if i in pairs else None
        frames = (review.start, review.peak, review.end)
        if proposal is not None and frames[:2] == (proposal.start, proposal.peak):
            cut_off = proposal.open_end and review.end == proposal.end
            interval = replace(proposal, end=review.end, open_end=cut_off)
        else:
            interval = _measured(scan, Interval(*frames), proposal)
        events.append(Event(interval, review, proposal))
    for j, p in enumerate(proposals):
        if j not in pairs.values():
            events.append(Event(p, Review(p.start, p.peak, p.end, (p.start, p.end)), p))
    return sorted(events, key=lambda event: (event.interval.start, event.interval.end))


def highest(scan: Scan, start: int, end: int) -> int:
    """Return the frame from start to end with the greatest value."""
    numbers = scan.prepared.numbers
    inside = np.flatnonzero((numbers >= start) & (numbers <= end) & ~np.isnan(scan.values))
    return int(numbers[inside[np.argmax(scan.values[inside])]]) if len(inside) else start


def _measured(scan: Scan, span: Interval, proposal: Interval | None) -> Interval:
    """Give the analyst's frames a level, a rise and a place, if the scan covers them."""
    prepared = scan.prepared
    known = ~np.isnan(scan.values)
    numbers = prepared.numbers[known]
    if not numbers[0] <= span.peak <= numbers[-1]:
        return span
    y = smoothed(scan.values[known])
    start, peak = np.searchsorted(numbers, [span.start, span.peak])
    level = float(np.median(y[max(0, start - LEVEL_FRAMES) : start + 1]))
    rise = float(y[peak] - level)
    measured = replace(
        span,
        level=level,
        rise=rise,
        rise_sigma=abs(rise) / float(local_noise(scan.values[known], y)[peak]),
        open_start=bool(proposal and proposal.open_start and span.start == proposal.start),
        open_end=bool(proposal and proposal.open_end and span.end == proposal.end),
    )
    return located(prepared, measured)
