"""Matching events to a flare list and to X-ray flux, which gives them their classes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ssvd.boxes import Span
from ssvd.detection.intervals import Interval
from ssvd.readers.frames import Frames, per_frames
from ssvd.results.evaluation import Evaluation, Match, pair_up
from ssvd.results.events import BY_PLACE, BY_TIME, Event
from ssvd.results.references import References
from ssvd.scoring.prepare import Prepared
from ssvd.solar.flares import APART, LETTERS, Flare, flux_of
from ssvd.solar.labels import Labels, in_frames
from ssvd.solar.pointing import earth_times
from ssvd.solar.sky import Position, coordinates_of

_MARGIN = 30.0  # arcseconds around the field of view, for the coarseness of a list's position


_SAME_PEAK = np.timedelta64(5, "m")


@dataclass(frozen=True)
class Listed:
    """A known event, the index of the interval that matches it, and whether it could be seen."""

    span: Span
    flare: Flare | None
    match: int | None
    in_view: bool
    """Whether its place is in the picture, and any of its frames is no gap."""
    by_place: bool = False
    """Whether it and its match both have a position."""

    @property
    def outcome(self) -> str:
        """One of "found", "missed" and "out of view"."""
        return "found" if self.match is not None else "missed" if self.in_view else "out of view"

    @property
    def goes_class(self) -> str | None:
        """Its class, if the list gives one."""
        return self.flare.goes_class if self.flare else None


@dataclass(frozen=True)
class Check:
    """Intervals against a list."""

    listed: list[Listed]
    flags: list[Span]
    evaluation: Evaluation
    unjudged: list[Span]
    """Flags at a time that no list speaks of."""

    def summary(self) -> str:
        """Return the totals, and those of each class, in a sentence or three."""
        seen = [each for each in self.listed if each.outcome != "out of view"]
        total = Counter((each.goes_class or "?")[0] for each in seen)
        found = Counter((each.goes_class or "?")[0] for each in seen if each.match is not None)
        by_class = ", ".join(f"{c} {found[c]} of {total[c]}" for c in LETTERS[::-1] if total[c])
        unseen = len(self.listed) - len(seen)
        if self.unjudged and len(self.unjudged) == len(self.flags) and not self.listed:
            return "The list is from another time, so it says nothing of these flags."
        sentences = [self.evaluation.summary()]
        if by_class:
            sentences.append(f"By class: {by_class}.")
        if unseen:
            sentences.append(f"Out of view or in a gap, and so not missed: {unseen}.")
        if self.unjudged:
            sentences.append(f"Flags on days that it does not list: {len(self.unjudged)}.")
        return " ".join(sentences)


def position_of(prepared: Prepared, interval: Interval) -> Position | None:
    """Return where an interval is on the Sun, by the header of its peak frame."""
    return interval.point and _position(prepared.frames, interval.peak, interval.point)


@per_frames(4096)  # every decision asks again, for every event
def _position(frames: Frames, number: int, point: tuple[int, int]) -> Position | None:
    sky = coordinates_of(frames, number)
    return sky.position(*point) if sky else None


def _is_hidden(prepared: Prepared, interval: Interval) -> bool:
    """Return whether an event is where the Earth cannot see it."""
    at = position_of(prepared, interval)
    sky = at and coordinates_of(prepared.frames, interval.peak)
    return bool(at and sky and sky.is_hidden_from_earth(at))


@per_frames(4096)
def _pixel(frames: Frames, number: int, at: Position) -> tuple[np.ndarray, float, bool] | None:
    """Return a listed position's pixel, the arcseconds in a pixel, and whether it is in sight."""
    sky = coordinates_of(frames, number)
    found = sky.pixel_of(at) if sky else None
    if sky is None or found is None:
        return None
    return found[0], math.sqrt(abs(np.linalg.det(sky.linear[:, :2]))), found[1]


def checked(
    prepared: Prepared, intervals: Sequence[Interval], labels: Labels, gaps: Collection[int] = ()
) -> Check:
    """Pair intervals with known events one to one: by time, and by place where both have one.

    ``gaps`` are the numbers of the frames that show nothing.
    """
    flags = [(i.start, i.end) for i in intervals]
    seen = [
        _pixel(prepared.frames, span[0], flare.position) if flare and flare.position else None
        for span, flare in zip(labels.spans, labels.flares, strict=True)
    ]

    def beyond(known: int, box: Sequence[int]) -> float:
        """Return how many arcseconds a known event is outside a box; 0 if there is no telling."""
        if (at := seen[known]) is None:
            return 0.0
        (row, col), scale, in_sight = at
        down, across = max(box[0] - row, row - box[1], 0), max(box[2] - col, col - box[3], 0)
        return scale * math.hypot(down, across) if in_sight else math.inf

    def fit(known: int, flag: int) -> float:
        place = intervals[flag].place
        if labels.flares[known] and not seen[known] and _is_hidden(prepared, intervals[flag]):
            return 0.0
        away = (
            beyond(known, (place.row_min, place.row_max, place.col_min, place.col_max))
            if place
            else 0
        )
        return (away <= APART) * _weight(labels.flares[known]) / (1 + away / APART)

    def shows(known: int, span: Span) -> bool:
        first, stop = np.searchsorted(prepared.numbers, [span[0], span[1] + 1])
        during = prepared.numbers[first : max(stop, first + 1)].tolist() if gaps else []
        return beyond(known, prepared.crop) <= _MARGIN and not (during and {*during} <= {*gaps})

    pairs = pair_up(labels.spans, flags, fit)
    placed = {i for i, flag in pairs.items() if seen[i] and intervals[flag].place}
    listed = [
        Listed(span, flare, pairs.get(i), shows(i, span), i in placed)
        for i, (span, flare) in enumerate(zip(labels.spans, labels.flares, strict=True))
    ]
    matches = [
        Match(each.span, None if each.match is None else flags[each.match])
        for each in listed
        if each.outcome != "out of view"
    ]
    matched, false, unjudged = set(pairs.values()), list[Span](), list[Span]()
    for span in (span for i, span in enumerate(flags) if i not in matched):
        judged = any(first <= span[0] <= last for first, last in labels.covered)
        (false if judged else unjudged).append(span)
    return Check(listed, flags, Evaluation(matches, false), unjudged)


def _weight(flare: Flare | None) -> float:
    """Of two flares that overlap a flag alike, the larger is more likely the one that was seen."""
    return (
        math.sqrt(max(flux_of(flare.goes_class), 1e-8) / 1e-6)
        if flare and flare.goes_class
        else 1.0
    )


def annotated(
    prepared: Prepared, events: Sequence[Event], references: References, gaps: Collection[int] = ()
) -> tuple[list[Event], Check | None]:
    """Give events their position and their flare, and say which listed flares they account for.

    A class from the list comes before one from the curve. Dismissed events get none.
    """
    kept = [i for i, event in enumerate(events) if event.is_kept]
    intervals = [events[i] for i in kept]
    check = references.labels and checked(prepared, intervals, references.labels, gaps)
    listed = check.listed if check else []
    flares = {e.match: e.flare for e in listed if e.match is not None and e.flare}
    by_place = {e.match for e in listed if e.by_place}
    if references.flux is not None and (utc := earth_times(prepared.frames)) is not None:
        # A rise that the list has with a class is spoken for, even if it is elsewhere on the disk.
        peaks = [
            e.flare.peak for e in listed if e.flare and e.goes_class and e.flare.peak is not None
        ]
        new = [
            rise
            for rise in references.flux.rises()
            if rise.peak is not None and all(abs(rise.peak - peak) > _SAME_PEAK for peak in peaks)
        ]
        rising = [replace(rise, end=rise.peak or rise.end) for rise in new]
        during = in_frames(rising, utc, prepared.numbers[[0, -1]].tolist())
        rises = [(span, rise) for span, rise in zip(during, new, strict=True) if span]
        classless = [
            n
            for n in range(len(kept))
            if not (n in flares and flares[n].goes_class) and not _is_hidden(prepared, intervals[n])
        ]
        spans = [(intervals[n].start, intervals[n].end) for n in classless]
        for r, n in pair_up(
            [span for span, _ in rises], spans, lambda r, n: _weight(rises[r][1])
        ).items():
            rise, known = rises[r][1], flares.get(classless[n])
            by_place.discard(classless[n])
            flares[classless[n]] = (
                replace(known, goes_class=rise.goes_class, scale=rise.scale) if known else rise
            )
    matched: dict[int, dict[str, Any]] = {
        kept[n]: {"flare": flare, "matched_by": BY_PLACE if n in by_place else BY_TIME}
        for n, flare in flares.items()
    }
    return [
        replace(event, position=position_of(prepared, event), **matched.get(i, {}))
        for i, event in enumerate(events)
    ], check or None
