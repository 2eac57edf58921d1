"""Everything that is shown and exported of a finished analysis."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ssvd.analysis.intervals import Interval, Series, Verdict
from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import Settings
from ssvd.errors import InputError
from ssvd.readers.frames import ranges
from ssvd.results.events import BY_TIME, Event
from ssvd.results.references import Check, References, checked
from ssvd.results.tables import COLUMNS, interval_rows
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


def gaps_of(scan: Scan, verdict: Verdict) -> frozenset[int]:
    """Return the numbers of the frames that show nothing."""
    return frozenset(
        scan.prepared.numbers[
            np.r_[np.flatnonzero(np.isnan(scan.values)), verdict.dark].astype(int)
        ].tolist()
    )


@dataclass(frozen=True, repr=False)
class Result:
    """What `analyse` found: `intervals`, `table`, `notes` and `save` are its public members."""

    settings: Settings
    scan: Scan
    verdict: Verdict
    events: list[Event]
    exporter: Callable[[Result], dict[str, bytes]]
    """Makes the files that `save` writes. Exports depend on results, so it is handed in."""
    comparisons: dict[str, Series] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    """What there is to say of the run itself, such as reviews that could not be read."""
    references: References = field(default_factory=References)
    check: Check | None = None
    """The events as they stand against the user's list, if there is one."""

    def __repr__(self) -> str:
        return f"<Result for {self.scan.prepared.frames.name!r}: {len(self.events)} intervals>"

    @property
    def intervals(self) -> list[Interval]:
        """The events in frame numbers, one for each row of `table`. Reviews are applied."""
        return [event.interval for event in self.events]

    @property
    def objective(self) -> Series:
        """The objective as it was judged: NaN in every gap, the dark frames included."""
        values: Series = self.scan.values.copy()
        values[list(self.verdict.dark)] = np.nan
        return values

    def check_of(self, intervals: Sequence[Interval]) -> Check:
        """Hold any intervals against the user's list, which must be there."""
        assert self.references.labels is not None
        gaps = gaps_of(self.scan, self.verdict)
        return checked(self.scan.prepared, intervals, self.references.labels, gaps)

    def check_lines(self) -> list[str]:
        """Say how the events fare against the list: as reviewed, if any are, and as proposed."""
        if self.check is None:
            return []
        proposed = f"The detector's proposals: {self.check_of(self.verdict.intervals).summary()}"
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
        """Return what should be known about the data, the scan and the verdict."""
        notes = [*self.scan.prepared.frames.notes, *self.scan.notes()]
        if self.verdict.dark:
            prepared = self.scan.prepared
            frames = ranges(
                prepared.numbers[list(self.verdict.dark)].tolist(), prepared.preparation.stride
            )
            notes.append(f"Dark, eclipsed or blank frames are gaps: {frames}.")
        notes += [*self.verdict.notes, *filter(None, [self.verdict.dropped])]
        peak = next((i.peak for i in self.intervals if i.place), None)
        with contextlib.suppress(InputError):  # the file may have gone since
            notes += coordinate_notes(self.scan.prepared.frames, peak)
        notes += [*self.references.notes(), *self.remarks]
        if timed := sum(
            e.matched_by == BY_TIME and bool(e.flare and e.flare.goes_class) for e in self.events
        ):
            notes.append(
                f"Classes given by time alone, which may be those of flares elsewhere: {timed}."
            )
        if misfits := sum(bool(event.warning) for event in self.events):
            notes.append(f"Reviews that no longer fit the data, each with a warning: {misfits}.")
        return [*notes, self.verdict.note] if self.verdict.note else notes

    def table(self) -> pd.DataFrame:
        """Return the intervals with the columns of intervals.csv."""
        import pandas as pd

        table = pd.DataFrame(interval_rows(self), columns=list(COLUMNS))
        return table.astype({"ar_noaanum": "Int64"})

    def save(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the files of ``ssvd scan --out`` to a folder, and return their names."""
        files = self.exporter(self)
        write_all(Path(folder).expanduser(), files)
        return list(files)
