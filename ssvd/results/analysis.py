"""The events and curves of one recording. Exports are functions of this."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ssvd.boxes import Box
from ssvd.detection.curve import ChangeCurve, EventScan
from ssvd.detection.intervals import Detections, Interval, PassedOver
from ssvd.errors import InputError
from ssvd.measuring.channels import Channel
from ssvd.measuring.light_curves import Aperture, Curve
from ssvd.measuring.options import Ends
from ssvd.measuring.passes import measured
from ssvd.measuring.slits import Slit, TimeDistance
from ssvd.measuring.tracks import Track, Tracks
from ssvd.readers.frames import Frames, Series
from ssvd.results.events import Event, overlapping, strongest
from ssvd.results.matching import Check, checked
from ssvd.results.references import References
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import Scan
from ssvd.settings import Settings
from ssvd.solar.pointing import earth_times


class Mark(NamedTuple):
    """A listed event on a time axis. Its label is its class, if it has one."""

    frame: int
    label: str
    outcome: str


def gaps_of(scan: Scan, detections: Detections) -> frozenset[int]:
    """Return the numbers of the frames that show nothing."""
    return frozenset(
        scan.prepared.numbers[
            np.r_[np.flatnonzero(np.isnan(scan.values) & scan.done), detections.dark].astype(int)
        ].tolist()
    )


@dataclass(frozen=True, repr=False)
class Analysis:
    """What a run has found, and what it was found with."""

    settings: Settings
    scan: EventScan
    detections: Detections
    events: list[Event]
    channels: tuple[Channel, ...]
    """The scanned frames first, and then the other channels."""
    tracks: Tracks
    references: References
    check: Check | None
    """The events as they stand against the user's list, if there is one."""
    remarks: tuple[str, ...] = ()
    """What there is to say of the run itself, such as reviews that could not be read."""
    comparisons: dict[str, Series] = field(default_factory=dict)

    @property
    def prepared(self) -> Prepared:
        """The frames as they were scored."""
        return self.scan.prepared

    @property
    def frames(self) -> Frames:
        """The frames as they were read."""
        return self.scan.prepared.frames

    @property
    def kept(self) -> list[Event]:
        """The events that are not dismissed."""
        return [event for event in self.events if event.is_kept]

    @property
    def objective(self) -> Series:
        """The objective as it was judged: NaN in every gap, the dark frames included."""
        values: Series = self.scan.values.copy()
        values[list(self.detections.dark)] = np.nan
        return values

    @property
    def change(self) -> ChangeCurve:
        """The change, with each frame's selection."""
        return self.scan.change(self.settings.detection.direction).fill()

    def passed_over(self) -> list[tuple[PassedOver, str]]:
        """Return each run that is above a threshold and in no event, with its reason in words."""
        numbers = {id(event.proposal): n for n, event in enumerate(self.events, 1)}

        def words(run: PassedOver) -> str:
            if run.interval is None:
                return str(run.reason)
            named = self.detections.intervals[run.interval]
            # An event that was merged into another is no longer listed.
            holding = overlapping(self.events, named.peak, named.peak)
            return run.reason.format(numbers.get(id(named)) or min(holding, default=0) + 1)

        return [(run, words(run)) for run in self.detections.passed_over]

    def check_of(self, intervals: Sequence[Interval]) -> Check:
        """Hold any intervals against the user's list, which must be there."""
        assert self.references.labels is not None
        gaps = gaps_of(self.scan, self.detections)
        return checked(self.prepared, intervals, self.references.labels, gaps)

    def check_lines(self) -> list[str]:
        """Say how the events fare against the list: as reviewed, if any are, and as proposed."""
        if self.check is None:
            return []
        proposed = f"The detector's proposals: {self.check_of(self.detections.intervals).summary()}"
        if any(event.decided for event in self.events):
            return [f"The events as reviewed: {self.check.summary()}", proposed]
        return [proposed]

    def marks(self) -> list[Mark]:
        """Return the listed events as a time axis marks them: each at its peak."""
        utc, marks = earth_times(self.frames), []
        for each in self.check.listed if self.check else ():
            frame = each.span[0]
            if utc is not None and each.flare and each.flare.peak is not None:
                frame = int(np.clip(np.searchsorted(utc, each.flare.peak), *each.span))
            marks.append(Mark(frame, each.goes_class or "", each.outcome))
        return marks

    def event(self, given: Any) -> Event:
        """Find the event that an argument means."""
        name = given.get("id") if hasattr(given, "keys") else getattr(given, "id", given)
        for n, event in enumerate(self.events):
            if given is event or (np.ndim(name) == 0 and name in (event.id, n, event)):
                return event
        if not self.events:
            raise InputError(
                f"There is no event {given!r}, since nothing is flagged. Raise the sensitivity, "
                "or measure a box as a region."
            )
        raise InputError(
            f"There is no event {given!r} among these {len(self.events)}. Give an event's id, or "
            "its row of the table."
        )

    def subject(self, chosen: str | None) -> Event | None:
        """Return the event to show: by its id or its row from 1, or else the strongest, if any."""
        covers = self.prepared.covers
        if chosen is None:
            return strongest([e for e in self.kept if covers(e.peak)])
        numbered = {str(n): event for n, event in enumerate(self.events, 1)}
        event = numbered.get(chosen) or self.event(chosen)
        if not covers(event.peak):
            raise InputError(f"The event {chosen} is outside the range of frames in use.")
        return event

    def apertures(self, events: Sequence[Event] | None = None) -> list[Aperture]:
        """Return the boxes of some events, or of all that are kept, and then the regions."""
        boxed = [
            Aperture(
                e.id, e.place.box, e.peak, (e.start, e.end), self._sign(e.direction), e.open_start
            )
            for e in (self.kept if events is None else events)
            if e.place
        ]
        return boxed + [self.region(*region) for region in self.settings.measuring.region]

    def region(self, name: str, box: Box) -> Aperture:
        """Return a box of the user's own."""
        return Aperture(
            name, box, self._anchor(name), sign=self._sign(self.settings.detection.direction)
        )

    def slits(self) -> list[Slit]:
        """Return the user's slits."""
        clicks = dict(self.settings.measuring.front)
        return [
            self.slit(name, ends, clicks.get(name)) for name, ends in self.settings.measuring.slit
        ]

    def slit(self, name: str, ends: Ends, clicks: Ends | None = None) -> Slit:
        """Return a slit between two pixels."""
        return Slit(
            name, ends, self._anchor(name), self._sign(self.settings.detection.direction), clicks
        )

    def _anchor(self, name: str) -> int:
        drawn_in = dict(self.settings.measuring.drawn_in).get(name, 0)
        return int(self.prepared.numbers[self.prepared.index(drawn_in)])

    def _sign(self, direction: str) -> int:
        return -1 if (direction == "dimming") != self.settings.preparation.invert else 1

    def track(self, thing: Aperture | Slit, channel: Channel | None = None) -> Track:
        """Return where a box or a slit is in each frame of a channel, by default the main one."""
        return self.tracks.of(channel or self.channels[0], thing.box, thing.anchor)

    def exported(self, apertures: Sequence[Aperture]) -> list[Aperture]:
        """Return some boxes, with windows if the settings keep the events' light curves short."""
        if self.settings.measuring.has_whole_curves:
            return list(apertures)
        return [aperture.windowed() for aperture in apertures]

    def curves(self, apertures: Sequence[Aperture] | None = None, **progress: Any) -> list[Curve]:
        """Measure some boxes in every channel; by default all, as they are exported."""
        apertures = self.exported(self.apertures()) if apertures is None else apertures
        curves = []
        for window, alike in itertools.groupby(apertures, lambda aperture: aperture.window):
            if window is None:
                curves += self.measured(list(alike), **progress)[0]
            else:
                first, last = map(self.prepared.index, window)
                given = self.prepared.numbers[first : last + 1], list(alike), ()
                curves += measured(self.tracks, self.channels, *given, self.settings.measuring)[0]
        return curves

    def measured(
        self, apertures: Sequence[Aperture], slits: Sequence[Slit] | None = None, **progress: Any
    ) -> tuple[list[Curve], list[TimeDistance]]:
        """Measure some boxes in all frames, and in the same pass the slits; by default all."""
        given = self.prepared.numbers, apertures, self.slits() if slits is None else slits
        return measured(self.tracks, self.channels, *given, self.settings.measuring, **progress)

    def time_distances(self) -> list[TimeDistance]:
        """Measure the slits. The boxes share their pass, so that those cost no other."""
        whole = [each for each in self.exported(self.apertures()) if each.window is None]
        return self.measured(whole)[1] if self.settings.measuring.slit else []

    def tabulated_curves(self) -> list[Curve]:
        """Return the curves of light_curves.csv."""
        if self.settings.measuring.light_curves == "none":
            return self.curves(self.apertures([]))
        return self.curves()

    def whole_curve_rows(self) -> int:
        """Return how many rows light_curves.csv has with every frame of every box."""
        frames = sum(len(channel.during(self.prepared.numbers)) for channel in self.channels)
        return frames * len(self.apertures())
