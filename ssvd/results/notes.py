"""What a reader of an analysis should know."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence

from ssvd.errors import InputError
from ssvd.measuring.light_curves import Aperture, Curve
from ssvd.measuring.peaks import warnings_on
from ssvd.measuring.slits import TimeDistance
from ssvd.measuring.track_notes import note_on_motion
from ssvd.readers.frames import ranges
from ssvd.results.analysis import Analysis
from ssvd.results.events import BY_TIME, by_strength
from ssvd.solar.sky import coordinate_notes

_MOST_LOOKED_AT = 10  # events, for the Sun's motion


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
    notes += dict.fromkeys(event.light_warning for event in analysis.kept)
    if misfits := sum(bool(event.warning) for event in events):
        notes.append(f"Reviews that no longer fit the data, each with a warning: {misfits}.")
    return [note for note in (*notes, found.note) if note]


def notes_on_measuring(analysis: Analysis) -> list[str]:
    """Say where the Sun moves under a box, and what is amiss with what the user has asked for.

    With a region, a slit, another channel or boxes that follow the Sun, this reads the frames.
    """
    measuring, titles, notes = analysis.settings.measuring, titles_of(analysis), list[str]()
    with contextlib.suppress(InputError):  # the files may have gone since
        notes += notes_on_motion(
            analysis, analysis.apertures(by_strength(analysis.kept)[:_MOST_LOOKED_AT])
        )
        if measuring.region or measuring.slit or measuring.follow or analysis.channels[1:]:
            notes += warnings_by_name(analysis.curves(), analysis.time_distances(), titles)
    return notes


def notes_on_motion(analysis: Analysis, apertures: Sequence[Aperture]) -> list[str]:
    """Name the boxes that stay on their pixels while the Sun moves by a good part of them."""
    prepared, titles, notes = analysis.prepared, titles_of(analysis), []
    for each in () if analysis.tracks.follows else apertures:
        first, last = map(prepared.index, each.surroundings or prepared.numbers[[0, -1]])
        numbers = prepared.numbers[first : last + 1]
        if note := note_on_motion(analysis.tracks, each.box, each.anchor, numbers):
            notes.append(f"{titles.get(each.name, each.name)}: {note}")
    return notes


def warnings_by_name(
    curves: Sequence[Curve], plots: Sequence[TimeDistance], titles: Mapping[str, str]
) -> list[str]:
    """Return the warnings of peaks.csv and slits.csv, each after the name of what it is about."""
    several, said = len({curve.channel for curve in curves}) > 1, {}
    for curve in curves:
        title = titles.get(curve.aperture.name, curve.aperture.name)
        said[f"{title} in {curve.channel.title}" if several else title] = warnings_on(curve)
    pairs = [*said.items(), *((plot.slit.name, plot.warnings()) for plot in plots)]
    return [f"{title}: {' '.join(texts)}" for title, texts in pairs if texts]


def titles_of(analysis: Analysis) -> dict[str, str]:
    """Return what a legend or a note calls each event, by id."""
    return {event.id: f"Event {n}" for n, event in enumerate(analysis.events, 1)}
