"""The detector's proposals and the analyst's reviews, as one list."""

from __future__ import annotations

import math
from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Interval, Place
from ssvd.detection.objective.rises import with_objective
from ssvd.detection.places import closeness, locate
from ssvd.detection.thresholds import THRESHOLDS
from ssvd.errors import InputError
from ssvd.measuring.photometry import Glow, glow
from ssvd.readers.frames import Frames, per_frames
from ssvd.results.boxes import flare_within
from ssvd.results.evaluation import iou, pair_up
from ssvd.results.identity import id_from, id_of
from ssvd.solar.flares import Flare
from ssvd.solar.sky import Position, coordinates_of
from ssvd.storage.reviews import PARTS, Review

BY_TIME, BY_PLACE = "time alone", "time and place"
_ELSEWHERE = THRESHOLDS.elsewhere
_SLACK = 3  # frames by which an end moves while it settles


@dataclass(frozen=True)
class Event:
    """An interval as it now stands, its review, and what the detector now proposes for it."""

    interval: Interval
    review: Review
    proposal: Interval | None
    position: Position | None = None
    flare: Flare | None = None
    """The listed flare, or the rise in X-rays, that it matches."""
    warning: str = ""
    """How its review no longer fits the data, if it does not."""
    matched_by: str | None = None
    """What ties it to its flare: `BY_TIME` or `BY_PLACE`."""
    glow: Glow | None = None
    area_arcsec2: float | None = None

    @property
    def id(self) -> str:
        """Its name, which is the same at any sensitivity and after a review."""
        return self.review.event

    @property
    def headline(self) -> str:
        """Its class, active region and position, as far as they are known."""
        flare = self.flare
        region = f"AR {flare.region}" if flare and flare.region else ""
        listed = ", ".join(filter(None, (flare.goes_class if flare else "", region)))
        listed += " (by time alone)" * bool(listed and self.matched_by == BY_TIME)
        at = self.position
        where = f"{at}{' off the limb' * (not at.location)}" if at else ""
        return ", ".join(filter(None, (listed, where)))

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


Measured = MutableMapping[tuple[Interval, Interval | None], Interval]
"""What was worked out before for the analyst's frames, which takes reading some."""


def merged(
    scan: EventScan,
    proposals: Sequence[Interval],
    reviews: Sequence[Review],
    known: Measured | None = None,
) -> list[Event]:
    """Give each review the proposal that it is about. Reviews with none are kept all the same.

    An interval that the analyst has touched keeps its frames, whatever the detector says later.
    But a review never stands in for more than the analyst saw: such a proposal is listed too.
    """
    frames, remembered = scan.prepared.frames, {} if known is None else known
    ids, shape = [id_of(frames, proposal) for proposal in proposals], frames.shape

    def measured(review: Review, proposal: Interval | None) -> Interval:
        key = (Interval(review.start, review.peak, review.end, place=review.place), proposal)
        if key not in remembered:
            remembered[key] = _measured(scan, *key)
        return remembered[key]

    def fit(i: int, j: int) -> float:
        review, proposal = reviews[i], proposals[j]
        if ids[j] in review.apart or (review.proposal is None and not _holds(review, proposal)):
            return 0.0
        if point := review.point or (review.place and (review.place.row, review.place.col)):
            return closeness(point, proposal.place, shape)
        # With no stored place, it is about whatever changed most in its frames.
        return 0.1 + closeness(measured(review, None).point, proposal.place, shape, _ELSEWHERE)

    spans = [review.proposal or (review.start, review.end) for review in reviews]
    pairs = pair_up(spans, [(p.start, p.end) for p in proposals], fit)
    events, unseen = [], dict(enumerate(proposals))
    for i, stored in enumerate(reviews):
        stored = replace(stored, event=stored.event or id_from(stored.id))
        paired = proposals[pairs[i]] if i in pairs else None
        review, proposal, warnings = _fitted(scan, stored, paired)
        if proposal is not None:
            del unseen[pairs[i]]
        as_proposed = proposal and (review.start, review.peak) == (proposal.start, proposal.peak)
        if proposal and as_proposed and not review.boxed:
            cut_off = proposal.open_end and review.end == proposal.end
            interval = replace(proposal, end=review.end, open_end=cut_off)
        else:
            interval = measured(review, proposal)
        interval = _as_reviewed(interval, review, shape, proposed=proposal is not None)
        review = replace(review, place=interval.place)
        events.append(Event(interval, review, proposal, warning=" ".join(warnings)))
    taken = {event.id for event in events}
    for j, p in unseen.items():
        name = ids[j]
        while name in taken:  # a review of its first part has its name
            name = id_from(name)
        apart = tuple(ids[n] for n in overlapping(proposals, p.start, p.end) if n != j)
        new = Review(p.start, p.peak, p.end, (p.start, p.end), point=p.point, unfinished=p.open_end)
        new = replace(new, event=name, place=p.place, apart=apart, curve=p.curve)
        events.append(Event(p, replace(new, strength=p.strength if p.strength > 0 else None), p))
    listed = [event for event in events if event.review.merged_into not in taken]
    return sorted(
        listed,
        key=lambda event: (event.interval.start, event.interval.end, event.interval.point or ()),
    )


def with_light(frames: Frames, event: Event) -> Event:
    """Measure an event's box in original pixels."""
    span = event.interval
    try:
        found = span.place and _glow(frames, span.start, span.peak, span.place.box)
        sky = coordinates_of(frames, span.peak) if found else None
    except InputError:  # the scan has told of a damaged frame, or its file has gone since
        found = sky = None
    if not found:
        return event
    if not math.isnan(span.light_percent):
        rise = 100 * (found.peak - found.background) / abs(found.background or math.nan)
        span = replace(span, light_percent=rise if math.isfinite(rise) else math.inf)
    area = found.area * abs(float(np.linalg.det(sky.linear[:, :2]))) if sky else None
    return replace(event, interval=span, glow=found, area_arcsec2=area)


_glow = per_frames(4096)(glow)


def overlapping(intervals: Sequence[Interval], start: int, end: int) -> list[int]:
    """Return the indices of the intervals that share a frame with a span."""
    return [n for n, each in enumerate(intervals) if each.start <= end and start <= each.end]


def _holds(added: Review, proposal: Interval) -> bool:
    """Return whether a proposal is what the analyst had added by hand."""
    same = iou((added.start, added.end), (proposal.start, proposal.end)) >= 0.5
    return same and added.start <= proposal.peak <= added.end


def _as_reviewed(
    interval: Interval, review: Review, shape: tuple[int, int], *, proposed: bool
) -> Interval:
    """Give an interval the place that was reviewed and, if it is not proposed now, the strength."""
    if review.place is not None and (review.boxed or not review.grown):
        interval = replace(interval, place=review.place)
    elif review.point and not closeness(review.point, interval.place, shape, _ELSEWHERE):
        row, col = review.point  # what was found is another event of the same time
        interval = replace(interval, place=Place(row, col, row, row, col, col))
    if not proposed and review.curve:
        interval = replace(interval, strength=review.strength or math.nan, curve=review.curve)
    return interval


def _fitted(
    scan: EventScan, review: Review, proposal: Interval | None
) -> tuple[Review, Interval | None, list[str]]:
    """Return a review as it applies now, the proposal that it stands for, and what is amiss."""
    warnings = []
    if review.lost:
        parts = " and ".join(review.lost)
        warnings.append(f"The frames of its {parts} are missing here, or have changed.")
        review = _placed(scan, review, proposal)
    if proposal is None or review.proposal is None:
        return review, proposal, warnings
    first, last = review.proposal
    seen = range(min(first, review.start), max(last, review.end) + 1)
    shared = min(seen[-1], proposal.end) - max(seen[0], proposal.start) + 1
    goes_on = proposal.end > seen[-1]
    beyond = proposal.peak not in seen or 2 * shared < proposal.end - proposal.start + 1
    if (
        goes_on
        and (review.unfinished or (beyond and review.status == "proposed"))
        and review.status != "dismissed"
        and review.end == last
    ):
        start = min(review.start, proposal.peak) if review.start != first else proposal.start
        span, unfinished = (proposal.start, proposal.end), proposal.open_end
        review = replace(review, start=start, peak=proposal.peak, end=proposal.end)
        review = replace(review, proposal=span, unfinished=unfinished, grown=True)
        return review, proposal, [*warnings, f"It was reviewed only up to frame {last}."]
    if beyond or (review.unfinished and proposal.end > seen[-1] + _SLACK):
        more = f"frames {proposal.start} to {proposal.end}"
        return review, None, [*warnings, f"There is more than was reviewed: {more}, listed apart."]
    return review, proposal, warnings


def _placed(scan: EventScan, review: Review, proposal: Interval | None) -> Review:
    """Take the frames that nothing stored could place from the detector, or from the curve."""
    start, peak, end = (
        getattr(proposal if proposal and part in review.unplaced else review, part)
        for part in PARTS
    )
    if "peak" in review.unplaced and not (proposal and start <= peak <= end):
        peak = highest(scan, start, end, proposal)
    return replace(review, start=min(start, peak), peak=peak, end=max(end, peak))


def highest(scan: EventScan, start: int, end: int, event: Interval | None = None) -> int:
    """Return the top of an event's light curve from start to end, or else the objective's."""
    if flare := _flare(scan, start, end, event):
        return flare.peak
    numbers = scan.prepared.numbers
    inside = np.flatnonzero((numbers >= start) & (numbers <= end) & ~np.isnan(scan.values))
    return int(numbers[inside[np.argmax(scan.values[inside])]]) if len(inside) else start


def _flare(scan: EventScan, start: int, end: int, event: Interval | None) -> Interval | None:
    """Return what the light says of some frames, unless the objective timed the event."""
    if event and math.isnan(event.light_percent):
        return None
    if event is None:
        return flare_within(scan, start, end, None)
    return flare_within(scan, start, end, event.place, dims=event.dims)


def _measured(scan: EventScan, span: Interval, proposal: Interval | None) -> Interval:
    """Give the analyst's frames a level, a rise and a place, if the scan covers them."""
    prepared = scan.prepared
    numbers = prepared.numbers[~np.isnan(scan.values) | ~scan.done]
    if not numbers[0] <= span.peak <= numbers[-1]:
        return span
    flare = None
    if not proposal:
        flare = flare_within(scan, span.start, span.end, span.place)
    by_light = not math.isnan((proposal or flare or span).light_percent)
    start, peak, end = map(prepared.index, (span.start, span.peak, span.end))
    indexed = replace(proposal or flare or span, start=start, peak=peak, end=end)
    rise = with_objective(scan.values, indexed)
    measured = replace(
        proposal or flare or span,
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
    return measured if by_light or span.place else replace(measured, place=locate(prepared, rise))
