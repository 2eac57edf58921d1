"""What a reader of an analysis should know."""

from __future__ import annotations

import contextlib

from ssvd.errors import InputError
from ssvd.readers.frames import ranges
from ssvd.results.analysis import Analysis
from ssvd.results.events import BY_TIME
from ssvd.solar.sky import coordinate_notes


def notes_on(analysis: Analysis) -> list[str]:
    """Return sentences on what was guessed, skipped or approximated."""
    prepared, found, events = analysis.prepared, analysis.detections, analysis.events
    notes: list[str | None] = [*analysis.frames.notes, *analysis.scan.notes()]
    if found.dark:
        dark = ranges(prepared.numbers[list(found.dark)].tolist(), prepared.preparation.stride)
        notes.append(f"Dark, eclipsed or blank frames are gaps: {dark}.")
    notes += [*found.notes, found.dropped]
    with contextlib.suppress(InputError):  # the file may have gone since
        notes += coordinate_notes(analysis.frames, next((e.peak for e in events if e.place), None))
    notes += analysis.references.notes()
    notes += [channel.note for channel in analysis.channels]
    notes += analysis.remarks
    if timed := sum(
        e.matched_by == BY_TIME and bool(e.flare and e.flare.goes_class) for e in events
    ):
        notes.append(
            f"{timed} event(s) got a class by time alone. It may be that of a flare elsewhere."
        )
    if fallen := sum(e.direction == "brightening" and e.light_percent < 0 for e in analysis.kept):
        notes.append(
            f"The box of {fallen} event(s) is darker at the peak than at the start. The frames "
            "may each have been rescaled; if so, their light curves do not follow the Sun's."
        )
    if misfits := sum(bool(event.warning) for event in events):
        notes.append(f"Reviews that no longer fit the data, each with a warning: {misfits}.")
    return [note for note in (*notes, found.note) if note]
