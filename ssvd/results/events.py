"""An event as it is shown and exported."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvd.boxes import Span
from ssvd.detection.intervals import Interval
from ssvd.detection.rescaling import gains_of
from ssvd.errors import InputError
from ssvd.measuring.gain import gain_warning, is_rescaled
from ssvd.measuring.options import Measuring
from ssvd.measuring.photometry import Glow, glow
from ssvd.measuring.tracks import Tracks
from ssvd.readers.frames import per_frames
from ssvd.solar.flares import Flare
from ssvd.solar.sky import Position, coordinates_of
from ssvd.storage.reviews import Review

BY_TIME, BY_PLACE = "time alone", "time and place"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Event(Interval):
    """An interval as it now stands, in frame numbers, with all else that is known of it.

    Two are equal if their intervals are.
    """

    review: Review
    proposal: Interval | None
    """What the detector now proposes for it."""
    position: Position | None = None
    flare: Flare | None = None
    """The listed flare, or the rise in X-rays, that it matches."""
    warning: str = ""
    """How its review no longer fits the data, if it does not."""
    matched_by: str | None = None
    """What ties it to its flare: `BY_TIME` or `BY_PLACE`."""
    glow: Glow | None = None
    area_arcsec2: float | None = None
    light_warning: str = ""
    """Why its light is not to be taken as it is, if there is a reason."""

    @property
    def id(self) -> str:
        """Its name, which is the same at any sensitivity and after a review."""
        return self.review.event

    @property
    def is_kept(self) -> bool:
        """Whether it is not dismissed."""
        return self.review.status != "dismissed"

    @property
    def headline(self) -> str:
        """Its class, active region and position, as far as they are known."""
        flare = self.flare
        region = f"AR {flare.region}" if flare and flare.region else ""
        listed = ", ".join(filter(None, (flare.goes_class if flare else "", region)))
        if listed and self.matched_by == BY_TIME:
            listed += " (by time alone)"
        at = self.position
        where = "" if at is None else str(at) if at.location else f"{at} off the limb"
        return ", ".join(filter(None, (listed, where)))

    @property
    def source(self) -> str:
        """Who set the frames: "detector" or "analyst"."""
        return "analyst" if self.review.retimed or self.review.proposal is None else "detector"

    @property
    def decided(self) -> bool:
        """Whether the analyst has confirmed, dismissed, retimed or added it."""
        return self.review.status != "proposed" or self.source == "analyst"


def by_strength(events: Sequence[Event]) -> list[Event]:
    """Return events with the strongest first. A threshold's flags go by their rise."""

    def weight(event: Event) -> float:
        known = (event.strength, event.rise_sigma, 0.0)
        return next(value for value in known if not math.isnan(value))

    return sorted(events, key=weight, reverse=True)


def strongest(events: Sequence[Event]) -> Event | None:
    """Return the first of `by_strength`, if there is any."""
    return next(iter(by_strength(events)), None)


def with_light(
    tracks: Tracks, how: Measuring, event: Event, *, reads: bool, steady: Sequence[Span] = ()
) -> Event:
    """Say if an event's frames are rescaled, and if it ``reads`` them, measure its box.

    The gain is known to be steady in the ``steady`` spans.
    """
    scan, frames = tracks.scan, tracks.scan.prepared.frames
    if event.place is None:
        return event
    box, span = event.place.box, (event.start, event.end)
    try:
        rescaled = span not in steady and is_rescaled(scan, span)
        gains = (
            gains_of(scan, np.array([event.peak]), event.start)
            if how.divides_gain(rescaled)
            else None
        )
        gain = 1.0 if gains is None else gains.item()
        event = replace(
            event, light_warning=gain_warning(rescaled=rescaled, divided=gains is not None)
        )
        if not reads:
            return event
        at_start = tracks.of(tracks.main, box, event.peak).same_size(event.start) or box
        found = _glow(frames, (event.start, at_start), (event.peak, box), gain)
        sky = coordinates_of(frames, event.peak)
    except InputError:  # the scan has told of a damaged frame, or its file has gone since
        return event
    if event.origin == "light":
        rise = 100 * (found.peak / gain - found.background) / abs(found.background or math.nan)
        event = replace(event, light_percent=rise)
    area = found.area * abs(float(np.linalg.det(sky.linear[:, :2]))) if sky else None
    return replace(event, glow=found, area_arcsec2=area)


_glow = per_frames(4096)(glow)


def overlapping(intervals: Sequence[Interval], start: int, end: int) -> list[int]:
    """Return the indices of the intervals that share a frame with a span."""
    return [n for n, each in enumerate(intervals) if each.start <= end and start <= each.end]
