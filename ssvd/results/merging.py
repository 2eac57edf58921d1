"""The detector's proposals and the analyst's reviews, as one list of events."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ssvd.boxes import boxes_meet
from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Interval, Place
from ssvd.detection.places import closeness
from ssvd.detection.thresholds import THRESHOLDS
from ssvd.results.boxes import highest, with_measurements
from ssvd.results.evaluation import iou, pair_up
from ssvd.results.events import Event, overlapping
from ssvd.results.identity import id_from, id_of
from ssvd.storage.reviews import PARTS, Review

_ELSEWHERE = THRESHOLDS.elsewhere


_SLACK = 3  # frames by which an end moves while it settles


def merged(
    scan: EventScan,
    proposals: Sequence[Interval],
    reviews: Sequence[Review],
    known: dict[tuple[Interval, Interval | None], Interval] | None = None,
) -> list[Event]:
    """Give each review the proposal that it is about. Reviews with none are kept all the same.

    An interval that the analyst has touched keeps its frames, whatever the detector says later.
    But a review never stands in for more than the analyst saw: such a proposal is listed too.
    ``known`` keeps what is measured for the analyst's frames, which takes reading some.
    """
    frames, outcomes = scan.prepared.frames, {} if known is None else known
    ids, shape = [id_of(frames, proposal) for proposal in proposals], frames.shape

    def measured(review: Review, proposal: Interval | None) -> Interval:
        key = (Interval(review.start, review.peak, review.end, place=review.place), proposal)
        if key not in outcomes:
            outcomes[key] = with_measurements(scan, *key)
        return outcomes[key]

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
        events.append(
            Event(**vars(interval), review=review, proposal=proposal, warning=" ".join(warnings))
        )
    taken = {event.id for event in events}
    for j, p in unseen.items():
        name = ids[j]
        while name in taken:  # a review of its first part has its name
            name = id_from(name)
        apart = tuple(ids[n] for n in overlapping(proposals, p.start, p.end) if n != j)
        new = Review(p.start, p.peak, p.end, (p.start, p.end), point=p.point, unfinished=p.open_end)
        new = replace(new, event=name, place=p.place, apart=apart, curve=p.curve)
        new = replace(new, strength=p.strength if p.strength > 0 else None)
        events.append(Event(**vars(p), review=new, proposal=p))
    listed = [event for event in events if event.review.merged_into not in taken]
    return sorted(
        listed,
        key=lambda event: (event.start, event.end, event.point or ()),
    )


def _holds(added: Review, proposal: Interval) -> bool:
    """Return whether a proposal is what the analyst had added by hand."""
    if added.boxed and not added.retimed and added.place and proposal.place:
        # The analyst chose a place, and its frames are only our estimate.
        together = (
            added.start <= proposal.peak <= added.end
            or proposal.start <= added.peak <= proposal.end
        )
        if together and boxes_meet(added.place.box, proposal.place.box):
            return True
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
