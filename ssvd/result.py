"""What `ssvd.analyse` returns: an analysis, with methods for a notebook."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ssvd.boxes import box_from, check_inside, clipped
from ssvd.detection.intervals import Interval, Place
from ssvd.errors import InputError, whole
from ssvd.export.notes import notes_on_exports
from ssvd.export.options import Composition, Look
from ssvd.measuring import peaks, slits
from ssvd.measuring.light_curves import COLUMNS as CURVE_COLUMNS
from ssvd.measuring.light_curves import Aperture, curve_rows
from ssvd.measuring.options import SLIT
from ssvd.measuring.photometry import cutout
from ssvd.results.analysis import Analysis
from ssvd.results.events import strongest
from ssvd.results.notes import notes_on, notes_on_measuring
from ssvd.results.tables import COLUMNS, interval_rows, series_columns
from ssvd.results.tuning import captured, grid_sizes
from ssvd.solar.maps import maps_of, sky_coordinates
from ssvd.storage.files import write_all

if TYPE_CHECKING:
    import pandas as pd

_WHEN = ("start_frame", "peak_frame", "end_frame", "event_peaktime")
_SHOWN = ["id", *_WHEN, "fl_goescls", "location", "row", "col", "strength", "status"]


class Result(Analysis):
    """The events that `analyse` found, with methods to measure and export them.

    Start with `table` for the list of events, and `notes` for what was assumed about the data.
    `light_curve`, `peaks`, `cutout`, `maps` and `plot` measure one event. They take an item of
    `intervals`, a row of `table`, that row's ``id``, or its number counting from 0.
    """

    def __repr__(self) -> str:
        return f"<Result for {self.frames.name!r}: {len(self.events)} events>"

    @property
    def intervals(self) -> list[Interval]:
        """The events, one `Interval` for each row of `table`, with any reviews applied."""
        return list(self.events)

    def notes(self) -> list[str]:
        """Return sentences on what was guessed, skipped or approximated. Read them once."""
        return notes_on(self) + notes_on_measuring(self) + notes_on_exports(self)

    def table(self) -> pd.DataFrame:
        """Return the events as a DataFrame, in order of time, with intervals.csv's columns."""
        return event_table(interval_rows(self), COLUMNS)

    def series(self) -> pd.DataFrame:
        """Return a DataFrame with each frame's time, objective and change, as in series.csv."""
        return _frame(series_columns(self))

    def _aperture(self, given: Any) -> Aperture:
        regions = dict(self.settings.measuring.region)
        if isinstance(given, str) and given in regions:
            return self.region(given, regions[given])
        if isinstance(given, Place) or (
            isinstance(given, tuple | list | np.ndarray) and not hasattr(given, "id")
        ):
            box = box_from("A box", given.box if isinstance(given, Place) else given)
            check_inside("The box", box, self.frames.shape)
            return self.region("box", box)
        if (event := self.event(given)).place is None:
            raise InputError(f"The event {event.id} has no box.")
        return self.exported(self.apertures([event]))[0]

    def light_curve(self, event_or_box: Any = None) -> pd.DataFrame:
        """Return a box's light curve as a DataFrame, with a row for each channel and frame.

        Give an event, a region's name, or (first row, last row, first column, last column) in
        original pixels. With no argument, every event and region is measured. The columns are
        ``name``, ``channel``, ``frame``, ``utc``, ``mean``, ``sum``, ``max``, ``unit``,
        ``saturated_share``, ``net`` (the mean less its level before the event) and ``gain``.
        A new box means reading every frame once.
        """
        if event_or_box is None:
            rows = list(curve_rows(self.tabulated_curves()))
        else:
            rows = list(curve_rows(self.curves([self._aperture(event_or_box)])))
        return _frame({name: [row[n] for row in rows] for n, name in enumerate(CURVE_COLUMNS)})

    def peaks(self, event_or_box: Any = None) -> pd.DataFrame:
        """Return a box's peak, rise, width and decay in each channel, and the delays.

        It takes the same argument as `light_curve`, and has the columns of peaks.csv.
        """
        apertures = None if event_or_box is None else [self._aperture(event_or_box)]
        return _table(peaks.peak_rows(self.curves(apertures)), peaks.COLUMNS)

    def time_distance(self, slit: Any) -> pd.DataFrame:
        """Return the values along a slit, with a row for each frame and a column for each pixel.

        Give a slit's name, or its ends as ((row, column), (row, column)). The index holds frame
        numbers, and the columns are distances from the first end, in original pixels.
        """
        import pandas as pd

        (plot,) = self._time_distances(slit)
        distances = pd.RangeIndex(plot.values.shape[1], name="distance")
        return pd.DataFrame(plot.values, pd.Index(plot.numbers, name="frame"), distances, copy=True)

    def speeds(self, slit: Any = None) -> pd.DataFrame:
        """Return the speed along a slit, or along every one, with the columns of slits.csv."""
        plots = self.time_distances() if slit is None else self._time_distances(slit)
        return _table([plot.row() for plot in plots], slits.COLUMNS)

    def _time_distances(self, given: Any) -> list[slits.TimeDistance]:
        if not isinstance(given, str):
            return self.measured([], [self.slit("slit", SLIT.check("A slit", given))])[1]
        if given not in (names := dict(self.settings.measuring.slit)):
            raise InputError(
                f"There is no slit {given!r}. There are: {', '.join(names) or 'none'}."
            )
        return [plot for plot in self.time_distances() if plot.slit.name == given]

    def cutout(self, event: Any) -> np.ndarray:
        """Return the pixels of an event's box from start to end, as (frame, row, column)."""
        aperture = self._aperture(event)
        return cutout(self.track(aperture), self._numbers(aperture.span))

    def maps(self, event: Any) -> Any:
        """Return `cutout` as a sunpy MapSequence. It needs frames with solar coordinates."""
        aperture = self._aperture(event)
        track = self.track(aperture)
        boxes = {number: track.same_size(number) for number in self._numbers(aperture.span)}
        inside = {
            n: box for n, box in boxes.items() if box and clipped(box, self.frames.shape) == box
        }
        return maps_of(self.frames, inside)

    def _numbers(self, span: tuple[int, int] | None) -> list[int]:
        return list(range(span[0], span[1] + 1)) if span else self.prepared.numbers.tolist()

    def coordinates(self) -> Any:
        """Return the events' centres as one helioprojective SkyCoord, in the order of `table`."""
        places = [(event.peak, event.position) for event in self.events]
        return sky_coordinates(self.frames, places)

    def sparsity_grid(self, frame: int | None = None) -> pd.DataFrame:
        """Return the share of a frame's score that each of 49 choices of s1 and s2 captures."""
        prepared, event = self.prepared, strongest(self.kept)
        frame = (event.peak if event else int(prepared.numbers[0])) if frame is None else frame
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
        picture: str = "frame",
        normalise: bool = False,
    ) -> Any:
        """Return a Matplotlib Figure of an event, a region or a slit; by default the strongest."""
        from ssvd.export.figure import figure_of  # the exports are slow to import

        chosen: dict[str, Any] = {"frames": frames} | ({} if panels is None else {"panels": panels})
        own = dict(self.settings.measuring.region).keys() | dict(self.settings.measuring.slit)
        is_named = event is None or (isinstance(event, str) and event in own)
        chosen |= {"event": event if is_named else self.event(event).id, "normalise": normalise}
        look = Look(colours or Look().colours, picture=picture)
        return figure_of(self, look, Composition.of(**chosen))

    def _repr_html_(self) -> str:
        table = self.table()[_SHOWN].dropna(axis=1, how="all")
        said = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes())
        title = html.escape(f"{self.frames.name}: {self.prepared.describe()} Events: {len(table)}.")
        rows = table.to_html(na_rep="", max_rows=30) if len(table) else ""
        return f"<p>{title}</p>{rows}<ul>{said}</ul>"

    def save(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the files of ``ssvd scan --out`` to a folder, and return their names."""
        from ssvd.export.bundle import all_files

        files = all_files(self, Look(), Composition())
        write_all(Path(folder).expanduser(), files)
        return list(files)


def event_table(rows: list[dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """Return rows of events as a DataFrame."""
    import pandas as pd

    return pd.DataFrame(rows, columns=list(columns)).astype({"ar_noaanum": "Int64"})


def _table(rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """A column of numbers has NaN for what is not known, even if all of it is unknown."""
    table = _frame({name: [row[name] for row in rows] for name in columns})
    numeric = ("_seconds", "_per_frame", "_km_s", "_mean", "_net", "background")
    return table.astype({name: float for name in columns if name.endswith(numeric)})


def _frame(columns: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(columns)
    clocks = (name for name in columns if name.endswith("utc"))
    return table.assign(**{name: pd.to_datetime(table[name], format="ISO8601") for name in clocks})
