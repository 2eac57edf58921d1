"""The detector's proposals and the analyst's reviews, as one list."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvd.analysis.detection.evaluation import pair_up
from ssvd.analysis.detection.events import with_objective
from ssvd.analysis.detection.findings import located
from ssvd.analysis.detection.leads import SHARE
from ssvd.analysis.detection.locate import closeness
from ssvd.analysis.intervals import Interval
from ssvd.analysis.scanning import Scan
from ssvd.results.reviews import Review
from ssvd.solar.flares import Flare
from ssvd.solar.sky import Position

_UNMOVED = 0.05  # an objective that varies by less than this share has not seen the event


@dataclass(frozen=True)
class Event:
    """An interval as it now stands, its review, and what the detector now proposes for it."""

    interval: Interval
    review: Review
    proposal: Interval | None
    position: Position | None = None
    flare: Flare | None = None
    """The listed flare, or the rise in X-rays, that it matches."""

    @property
    def headline(self) -> str:
        """Its class, active region and position, as far as they are known."""
        flare = self.flare
        region = f"AR {flare.region}" if flare and flare.region else ""
        return ", ".join(
            filter(None, (flare.goes_class if flare else "", region, str(self.position or "")))
        )

    @property
    def source(self) -> str:
        """Who set the frames: "detector" or "analyst"."""
        return "analyst" if self.review.retimed or self.review.proposal is None else "detector"

    @property
    def decided(self) -> bool:
        """Whether the analyst has confirmed, dismissed, retimed or added it."""
        return self.review.status != "proposed" or self.source == "analyst"


def strongest(events: Sequence[Event]) -> Event | None:
    """Return the event of the greatest strength. A threshold's flags go by their rise."""

    def weight(event: Event) -> float:
        known = (event.interval.strength, event.interval.rise_sigma, 0.0)
        return next(value for value in known if not math.isnan(value))

    return max(events, key=weight, default=None)


def merged(scan: Scan, proposals: Sequence[Interval], reviews: Sequence[Review]) -> list[Event]:
    """Give each review the proposal that it overlaps. Reviews with none are kept all the same.

    An interval that the analyst has touched keeps its frames, whatever the detector says later.
    """
    spans = [review.proposal or (review.start, review.end) for review in reviews]
    shape = scan.prepared.frames.shape
    pairs = pair_up(
        spans,
        [(p.start, p.end) for p in proposals],
        lambda i, j: closeness(reviews[i].point, proposals[j].place, shape),
    )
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
            events.append(
                Event(p, Review(p.start, p.peak, p.end, (p.start, p.end), point=p.point), p)
            )
    return sorted(events, key=lambda event: (event.interval.start, event.interval.end))


def highest(scan: Scan, start: int, end: int) -> int:
    """Return the top frame from start to end: the change's if only that shows an event there."""
    numbers = scan.prepared.numbers
    inside = np.flatnonzero((numbers >= start) & (numbers <= end) & ~np.isnan(scan.values))
    if not len(inside):
        return start
    values = scan.values[inside]
    if _has_new_light(scan, inside) and np.ptp(values) < _UNMOVED * abs(values).max():
        values = np.nan_to_num(scan.curves[-1].values[inside])
    return int(numbers[inside[np.argmax(values)]])


def _has_new_light(scan: Scan, positions: np.ndarray) -> bool:
    return scan.change is not None and bool(np.any(scan.change.values[positions] > SHARE / 2))


def _measured(scan: Scan, span: Interval, proposal: Interval | None) -> Interval:
    """Give the analyst's frames a level, a rise and a place, if the scan covers them."""
    prepared = scan.prepared
    numbers = prepared.numbers[~np.isnan(scan.values)]
    if not numbers[0] <= span.peak <= numbers[-1]:
        return span
    start, peak = np.searchsorted(prepared.numbers, [span.start, span.peak]).tolist()
    by_light = proposal is not None and not math.isnan(proposal.light_percent)
    lit = by_light or (proposal is None and _has_new_light(scan, np.arange(start, peak + 1)))
    (rise,) = with_objective(scan.values, [Interval(start, peak, peak)], brightening=lit)
    measured = replace(
        proposal or span,
        start=span.start,
        peak=span.peak,
        end=span.end,
        level=rise.level,
        rise=rise.rise,
        rise_sigma=rise.rise_sigma,
        open_start=bool(proposal and proposal.open_start and span.start == proposal.start),
        open_end=bool(proposal and proposal.open_end and span.end == proposal.end),
    )
    # Looking again might find another flare of the same time, so a place from the light stays.
    return measured if by_light else located(prepared, measured)
