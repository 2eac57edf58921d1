"""What a figure or a movie is about, and the boxes and slits that are drawn on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssvd.boxes import Box, Span
from ssvd.export.pictures import surroundings
from ssvd.export.timeline import colour_of
from ssvd.measuring.channels import Channel
from ssvd.measuring.geometry import corners_of, moved
from ssvd.measuring.light_curves import Aperture
from ssvd.measuring.slits import Slit
from ssvd.measuring.tracks import Track
from ssvd.results.analysis import Analysis
from ssvd.results.events import Event
from ssvd.results.notes import titles_of
from ssvd.solar.sky import Points

_REACH = 0.7  # of a box's longer side, from its centre to the edge of its close-up


class Outline(NamedTuple):
    """A box or a slit as a line through some (column, row)."""

    title: str
    colour: str
    points: Points


@dataclass(frozen=True)
class Subject:
    """An event, or a region or a slit of the user's own, or with none of those the frames alone."""

    analysis: Analysis
    event: Event | None
    thing: Aperture | Slit | None

    @classmethod
    def of(cls, analysis: Analysis, chosen: str | None) -> Subject:
        """Return the one that is named, or else the strongest event, or else the user's first."""
        own: list[Aperture | Slit] = [*analysis.apertures([]), *analysis.slits()]
        if named := next((thing for thing in own if thing.name == chosen), None):
            return cls(analysis, None, named)
        event = analysis.subject(chosen)
        things = [*analysis.apertures([event] if event else []), *own]
        return cls(analysis, event, next(iter(things), None))

    @property
    def apertures(self) -> list[Aperture]:
        """The event's box, and the user's."""
        return self.analysis.apertures([self.event] if self.event else [])

    @property
    def span(self) -> Span:
        """The event's frames, or all."""
        numbers = self.analysis.prepared.numbers
        return (
            (self.event.start, self.event.end)
            if self.event
            else (numbers.item(0), numbers.item(-1))
        )

    def frame(self) -> int:
        """Return the frame that shows it best. For a region or a slit, that takes measuring it."""
        analysis, numbers = self.analysis, self.analysis.prepared.numbers
        if self.event is not None:
            return numbers.item(analysis.prepared.index(self.event.peak))
        row = None
        if isinstance(self.thing, Aperture):
            row = analysis.curves([self.thing])[0].flare.peak
        elif self.thing is not None:
            (plot,) = (each for each in analysis.time_distances() if each.slit == self.thing)
            row = plot.front and plot.front.rows.item(len(plot.front.rows) // 2)
        if row is None and self.thing is not None and analysis.tracks.follows:
            return self.thing.anchor
        return numbers.item(len(numbers) // 2 if row is None else row)

    def field(self, channel: Channel, number: int, *, whole: bool = False) -> Box | None:
        """Return the pixels of a channel's frame that its close-up has, or the ``whole`` crop."""
        prepared = self.analysis.prepared
        if self.thing is None or whole:
            rows, cols = channel.frames.shape
            if channel.is_elsewhere:
                return 0, rows - 1, 0, cols - 1
            return Track(channel, prepared.crop).bounds(number)
        track, around = (
            self.analysis.track(self.thing, channel),
            surroundings(prepared, self.thing.box, _REACH),
        )
        # A close-up that follows the Sun keeps its size, so that a movie's scale is steady.
        return track.same_size(number, around) if channel.is_main else track.bounds(number, around)

    def outlines(self, channel: Channel, number: int) -> list[Outline]:
        """Return its boxes and the slits as they lie in a channel's frame."""
        return outlines_of(self.analysis, self.apertures, channel, number)


def outlines_of(
    analysis: Analysis, apertures: Sequence[Aperture], channel: Channel, number: int
) -> list[Outline]:
    """Return some boxes, and then the slits, as they lie in a channel's frame."""
    titles, found = titles_of(analysis), []
    things: list[Aperture | Slit] = [*apertures, *analysis.slits()]
    for n, thing in enumerate(things):
        if (way := analysis.track(thing, channel).way(number)) is None:
            continue
        if isinstance(thing, Slit):
            points = np.fliplr(thing.ends)
        else:
            points = corners_of(thing.box)[[0, 1, 2, 3, 0]]
        found.append(Outline(titles.get(thing.name, thing.name), colour_of(n), moved(way, points)))
    return found
