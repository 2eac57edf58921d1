"""Everything that is shown and exported of a finished analysis."""

from __future__ import annotations

import contextlib
import html
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ssvd.boxes import box_from, check_inside
from ssvd.detection.curve import ChangeCurve, EventScan
from ssvd.detection.intervals import Detections, Interval, PassedOver, Place
from ssvd.errors import InputError, whole
from ssvd.measuring.channels import Channel, channels_of
from ssvd.measuring.light_curves import COLUMNS as CURVE_COLUMNS
from ssvd.measuring.light_curves import (
    PEAK_COLUMNS,
    Aperture,
    Curve,
    curve_rows,
    curves_of,
    peak_rows,
)
from ssvd.measuring.photometry import cutout
from ssvd.readers.frames import Series, ranges
from ssvd.results.events import BY_TIME, Event, overlapping, strongest
from ssvd.results.references import Check, References, checked
from ssvd.results.tables import COLUMNS, interval_rows
from ssvd.results.tuning import captured, grid_sizes
from ssvd.scoring.scanning import Scan
from ssvd.settings import Settings
from ssvd.solar.maps import maps_of, sky_coordinates
from ssvd.solar.pointing import earth_times
from ssvd.solar.sky import coordinate_notes
from ssvd.storage.files import write_all

if TYPE_CHECKING:
    import pandas as pd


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


def _has_fallen(interval: Interval) -> bool:
    return interval.direction == "brightening" and interval.light_percent < 0


@dataclass(frozen=True, repr=False)
class Result:
    """The events that `analyse` found, with methods to measure and export them.

    Start with `table` for the list of events, and `notes` for what was assumed about the data.
    `light_curve`, `peaks`, `cutout`, `maps` and `plot` measure one event. They take an item of
    `intervals`, a row of `table`, that row's ``id``, or its number counting from 0.
    """

    settings: Settings
    scan: EventScan
    detections: Detections
    events: list[Event]
    exports: Callable[[], Any]
    """Returns `ssvd.export.drawing`. Exports depend on results, so it is handed in."""
    comparisons: dict[str, Series] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    """What there is to say of the run itself, such as reviews that could not be read."""
    references: References = field(default_factory=References)
    check: Check | None = None
    """The events as they stand against the user's list, if there is one."""
    observed: tuple[Channel, ...] = ()

    def __repr__(self) -> str:
        return f"<Result for {self.scan.prepared.frames.name!r}: {len(self.events)} events>"

    @property
    def intervals(self) -> list[Interval]:
        """The events, one `Interval` for each row of `table`, with any reviews applied."""
        return [event.interval for event in self.events]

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
            holding = overlapping(self.intervals, named.peak, named.peak)
            return run.reason.format(numbers.get(id(named)) or min(holding, default=0) + 1)

        return [(run, words(run)) for run in self.detections.passed_over]

    def check_of(self, intervals: Sequence[Interval]) -> Check:
        """Hold any intervals against the user's list, which must be there."""
        assert self.references.labels is not None
        gaps = gaps_of(self.scan, self.detections)
        return checked(self.scan.prepared, intervals, self.references.labels, gaps)

    def check_lines(self) -> list[str]:
        """Say how the events fare against the list: as reviewed, if any are, and as proposed."""
        if self.check is None:
            return []
        proposed = f"The detector's proposals: {self.check_of(self.detections.intervals).summary()}"
        reviewed = any(event.decided for event in self.events)
        return [*[f"The events as reviewed: {self.check.summary()}"] * reviewed, proposed]

    def marks(self) -> list[Mark]:
        """Return the listed events as a time axis marks them: each at its peak."""
        utc, marks = earth_times(self.scan.prepared.frames), []
        for each in self.check.listed if self.check else ():
            frame = each.span[0]
            if utc is not None and each.flare and each.flare.peak is not None:
                frame = int(np.clip(np.searchsorted(utc, each.flare.peak), *each.span))
            marks.append(Mark(frame, each.goes_class or "", each.outcome))
        return marks

    def notes(self) -> list[str]:
        """Return sentences on what was guessed, skipped or approximated. Read them once."""
        notes = [*self.scan.prepared.frames.notes, *self.scan.notes()]
        if self.detections.dark:
            prepared = self.scan.prepared
            frames = ranges(
                prepared.numbers[list(self.detections.dark)].tolist(), prepared.preparation.stride
            )
            notes.append(f"Dark, eclipsed or blank frames are gaps: {frames}.")
        notes += [*self.detections.notes, *filter(None, [self.detections.dropped])]
        peak = next((i.peak for i in self.intervals if i.place), None)
        with contextlib.suppress(InputError):  # the file may have gone since
            notes += coordinate_notes(self.scan.prepared.frames, peak)
        notes += [
            *self.references.notes(),
            *filter(None, (c.note for c in self.observed)),
            *self.remarks,
        ]
        if timed := sum(
            e.matched_by == BY_TIME and bool(e.flare and e.flare.goes_class) for e in self.events
        ):
            notes.append(
                f"{timed} event(s) got a class by time alone. It may be that of a flare elsewhere."
            )
        if fallen := sum(_has_fallen(event.interval) for event in self.kept):
            notes.append(
                f"The box of {fallen} event(s) is darker at the peak than at the start. The frames "
                "may each have been rescaled; if so, their light curves do not follow the Sun's."
            )
        if misfits := sum(bool(event.warning) for event in self.events):
            notes.append(f"Reviews that no longer fit the data, each with a warning: {misfits}.")
        return [*notes, self.detections.note] if self.detections.note else notes

    def table(self) -> pd.DataFrame:
        """Return the events as a DataFrame, in order of time, with intervals.csv's columns."""
        import pandas as pd

        table = pd.DataFrame(interval_rows(self), columns=list(COLUMNS))
        return table.astype({"ar_noaanum": "Int64"})

    def series_columns(self) -> dict[str, Sequence[Any]]:
        """Return the columns of series.csv."""
        scan, prepared, detections = self.scan, self.scan.prepared, self.detections
        curves = {name.replace(" ", "_"): curve for name, curve in detections.curves.items()}
        numbers, changes = prepared.numbers.tolist(), ("change", "change_threshold")
        reasons = np.full(len(scan), None)
        for run, words in self.passed_over():
            reasons[run.first : run.last + 1] = words
        return {
            "frame": numbers,
            "utc": list(map(prepared.frames.stamp, numbers)),
            "objective": self.objective.tolist(),
            "upper_bound": scan.upper_bounds.tolist(),
            "optimal": scan.optimal.tolist(),
            "missing_share": scan.missing.tolist(),
            **{name: curve.tolist() for name, curve in (curves | self.comparisons).items()},
            "file": list(map(prepared.frames.frame_name, numbers)),
            **{
                n: [None] * len(scan) if (c := getattr(detections, n)) is None else c.tolist()
                for n in changes
            },
            "passed_over": reasons.tolist(),
        }

    def series(self) -> pd.DataFrame:
        """Return a DataFrame with each frame's time, objective and change, as in series.csv."""
        return _frame(self.series_columns())

    @property
    def kept(self) -> list[Event]:
        """The events that are not dismissed."""
        return [event for event in self.events if event.review.status != "dismissed"]

    @property
    def channels(self) -> tuple[Channel, ...]:
        """The scanned frames first, and then the other channels."""
        return self.observed or channels_of(
            self.scan.prepared.frames, (), self.settings.measuring.names
        )

    def event(self, given: Any) -> Event:
        """Find the event that an argument means."""
        name = given.get("id") if hasattr(given, "keys") else getattr(given, "id", given)
        for n, event in enumerate(self.events):
            if given is event.interval or (
                np.ndim(name) == 0 and name in (event.id, n, event.interval)
            ):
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
        covers = self.scan.prepared.covers
        if chosen is None:
            return strongest([e for e in self.kept if covers(e.interval.peak)])
        numbered = {str(n): event for n, event in enumerate(self.events, 1)}
        event = numbered.get(chosen) or self.event(chosen)
        if not covers(event.interval.peak):
            raise InputError(f"The event {chosen} is outside the range of frames in use.")
        return event

    def apertures(self, events: Sequence[Event] | None = None) -> list[Aperture]:
        """Return the boxes of some events, or of all that are kept, and then the regions."""
        spans = ((e.id, e.interval) for e in (self.kept if events is None else events))
        boxed = [Aperture(name, i.place.box, (i.start, i.end)) for name, i in spans if i.place]
        return boxed + [Aperture(*region) for region in self.settings.measuring.region]

    def curves(self, apertures: Sequence[Aperture] | None = None, **options: Any) -> list[Curve]:
        """Measure some boxes, or all, in every channel."""
        apertures = self.apertures() if apertures is None else apertures
        return curves_of(self.channels, self.scan.prepared.numbers, apertures, **options)

    def _aperture(self, given: Any) -> Aperture:
        regions = dict(self.settings.measuring.region)
        if isinstance(given, str) and given in regions:
            return Aperture(given, regions[given])
        if isinstance(given, Place) or (
            isinstance(given, tuple | list | np.ndarray) and not hasattr(given, "id")
        ):
            box = box_from("A box", given.box if isinstance(given, Place) else given)
            check_inside("The box", box, self.scan.prepared.frames.shape)
            return Aperture("box", box)
        if (event := self.event(given)).interval.place is None:
            raise InputError(f"The event {event.id} has no box.")
        return self.apertures([event])[0]

    def light_curve(self, event_or_box: Any = None) -> pd.DataFrame:
        """Return a box's light curve as a DataFrame, with a row for each channel and frame.

        Give an event, a region's name, or (first row, last row, first column, last column) in
        original pixels. With no argument, every event and region is measured. The columns are
        ``name``, ``channel``, ``frame``, ``utc``, ``mean``, ``sum``, ``max``, ``unit`` and
        ``saturated_share``. No background is subtracted. A new box means reading every frame once.
        """
        curves = self.curves(None if event_or_box is None else [self._aperture(event_or_box)])
        rows = list(curve_rows(curves))
        return _frame({name: [row[n] for row in rows] for n, name in enumerate(CURVE_COLUMNS)})

    def peaks(self, event_or_box: Any = None) -> pd.DataFrame:
        """Return when a box peaks in each channel, and the delay after the first channel.

        It takes the same argument as `light_curve`, and has the columns of peaks.csv.
        """
        rows = peak_rows(
            self.curves(None if event_or_box is None else [self._aperture(event_or_box)])
        )
        return _frame({name: [row[name] for row in rows] for name in PEAK_COLUMNS})

    def cutout(self, event: Any) -> np.ndarray:
        """Return the pixels of an event's box from start to end, as (frame, row, column)."""
        _, box, span = self._aperture(event)
        return cutout(self.scan.prepared.frames, self._numbers(span), box)

    def maps(self, event: Any) -> Any:
        """Return `cutout` as a sunpy MapSequence. It needs frames with solar coordinates."""
        _, box, span = self._aperture(event)
        return maps_of(self.scan.prepared.frames, self._numbers(span), box)

    def _numbers(self, span: tuple[int, int] | None) -> list[int]:
        return list(range(span[0], span[1] + 1)) if span else self.scan.prepared.numbers.tolist()

    def coordinates(self) -> Any:
        """Return the events' centres as one helioprojective SkyCoord, in the order of `table`."""
        places = [(event.interval.peak, event.position) for event in self.events]
        return sky_coordinates(self.scan.prepared.frames, places)

    def sparsity_grid(self, frame: int | None = None) -> pd.DataFrame:
        """Return the share of a frame's score that each of 49 choices of s1 and s2 captures."""
        prepared, event = self.scan.prepared, strongest(self.kept)
        frame = (
            (event.interval.peak if event else int(prepared.numbers[0])) if frame is None else frame
        )
        whole("frame", frame, *prepared.numbers[[0, -1]].tolist())
        if np.isnan(a := prepared[prepared.index(frame)]).any():
            raise InputError(f"Frame {frame} is a gap.")
        rows = sorted(
            (*sizes, share) for sizes, share in captured(a, grid_sizes(a.shape, self.scan.k))
        )
        return _frame(dict(zip(("s1", "s2", "k", "share"), zip(*rows, strict=True), strict=True)))

    def plot(
        self,
        event: Any = None,
        *,
        panels: Sequence[str] | None = None,
        colours: str | None = None,
        frames: Sequence[int] = (),
    ) -> Any:
        """Return the figure of an event, or of the strongest, as a Matplotlib Figure."""
        chosen = {"event": None if event is None else self.event(event).id, "frames": frames}
        return self.exports().plot(
            self, colours, **chosen, **({} if panels is None else {"panels": panels})
        )

    def _repr_html_(self) -> str:
        shown = ["id", "start_frame", "peak_frame", "end_frame", "event_peaktime", "fl_goescls"]
        table = self.table()[[*shown, "location", "row", "col", "strength", "status"]]
        prepared = self.scan.prepared
        said = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes())
        title = html.escape(f"{prepared.frames.name}: {prepared.describe()} Events: {len(table)}.")
        rows = table.dropna(axis=1, how="all").to_html(na_rep="", max_rows=30) * bool(len(table))
        return f"<p>{title}</p>{rows}<ul>{said}</ul>"

    def save(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the files of ``ssvd scan --out`` to a folder, and return their names."""
        files = self.exports().files(self)
        write_all(Path(folder).expanduser(), files)
        return list(files)


def _frame(columns: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(columns)
    return table.assign(
        **{name: pd.to_datetime(table[name]) for name in columns if name.endswith("utc")}
    )
