"""Known events as frame numbers: typed in, or from lists of flares."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ssvd.boxes import Span
from ssvd.errors import InputError
from ssvd.readers.tables import decode
from ssvd.solar.flares import SCALES, SCIENCE, Catalogue, Flare, once_each
from ssvd.solar.limits import LISTS, is_json
from ssvd.solar.lists import noaa
from ssvd.solar.lists.meanings import Column, columns_of
from ssvd.solar.lists.rows import Rows, json_rows, text_rows
from ssvd.solar.lists.table import catalogue_in
from ssvd.solar.options import Corrections
from ssvd.times import Times, iso

_HALF_A_DAY = np.timedelta64(12, "h")
_PAUSE = 5  # usual steps between frames


@dataclass(frozen=True, eq=False)
class Labels:
    """The listed events within the scanned frames."""

    name: str
    spans: list[Span]
    flares: list[Flare | None]
    """For each span, what the list says of it; None if the list is in frames."""
    covered: list[Span]
    """The frames that the lists speak of. A flag elsewhere is no false alarm."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Of the lists that are from another time than the frames."""


@functools.lru_cache(maxsize=8)  # a survey asks for every recording
def layout_of(name: str, data: bytes) -> Catalogue | Rows:
    """Return a list in a fixed layout of NOAA's as it is read, and any other as its cells."""
    if (data := LISTS.unpacked(name, data)).startswith(b"\x89HDF"):
        return noaa.read_summary(name, data)
    text = decode(name, data).replace("\u00a0", " ")
    if text.lstrip()[:14].lower().startswith(("<!doctype", "<html")):
        raise InputError(f"{name}: it is a web page. Save the list itself, as text, CSV or JSON.")
    LISTS.check_text(name, text)
    if catalogue := noaa.read_text_list(name, text):
        return catalogue
    return json_rows(name, text) if is_json(text) else text_rows(name, text)


@functools.lru_cache(maxsize=8)
def read_list(
    name: str, data: bytes, corrections: Corrections = (), *, timed: bool = True
) -> Catalogue:
    """Read ranges such as ``45-94, 120-130``, or a list of events in frames or UTC."""
    layout = layout_of(name, data)
    if isinstance(layout, Catalogue):
        return layout
    return catalogue_in(name, layout, timed=timed, corrections=corrections)


def columns_in(name: str, data: bytes, corrections: Corrections = ()) -> list[Column]:
    """Return a list's columns as they are read; none if its layout is fixed."""
    layout = layout_of(name, data)
    return [] if isinstance(layout, Catalogue) else columns_of(name, layout, corrections)


def _check_corrections(files: Sequence[tuple[str, bytes]], corrections: Corrections) -> None:
    for given, _ in corrections:
        if not any(c.is_named(given, file[0]) for file in files for c in columns_in(*file)):
            known = ", ".join(c.title for file in files for c in columns_in(*file))
            names = ", ".join(name for name, _ in files)
            raise InputError(
                f"{names}: there is no column {given!r}. There are: {known or 'none'}."
            )


def read_labels(
    files: Sequence[tuple[str, bytes]],
    scanned: Sequence[int],
    utc: Times | None,
    corrections: Corrections = (),
) -> Labels:
    """Read (name, content) as one list. Events are cut to the ``scanned`` first and last frame."""
    _check_corrections(files, corrections)
    lists = [read_list(*file, corrections, timed=utc is not None) for file in files]
    (first, last), name = scanned, ", ".join(each.name for each in lists)
    notes, warnings = [note for each in lists for note in each.notes], list[str]()
    typed = [span for each in lists for span in each.spans or ()]
    inside = [(max(a, first), min(b, last)) for a, b in typed if a <= last and b >= first]
    events: list[tuple[Span, Flare | None]] = [(span, None) for span in sorted(set(inside))]
    covered = [(first, last) for each in lists if each.spans is not None]
    outside = len(typed) - len(inside)
    if timed := [each for each in lists if each.spans is None]:
        utc = need_times(timed[0].name, utc)
        begins, ends = utc[[first, last]]
        for each in timed:
            covered += _covered(each, utc, scanned, warnings)
        flares = [flare for each in timed for flare in each.flares]
        outside += sum(f.start > ends or f.end < begins for f in flares)
        close = (f for f in flares if f.start < ends + _HALF_A_DAY and f.end > begins - _HALF_A_DAY)
        during = [f for f in once_each(close) if f.start <= ends and f.end >= begins]
        seen = [
            (span, f)
            for span, f in zip(in_frames(during, utc, scanned), during, strict=True)
            if span
        ]
        events += seen
        if paused := len(during) - len(seen):
            notes.append(
                f"{name}: flares in a pause of the recording are no misses: {paused} in all."
            )
        elif covered and not seen:
            notes.append(f"{name}: it lists no flare at the time of the frames.")
        if any(flare.scale == SCIENCE and flare.goes_class for _, flare in seen):
            notes.append(f"{name}: it has classes on {SCALES[SCIENCE]}.")
    if outside:
        notes.append(f"{name}: events outside the scanned frames are left out: {outside:,} in all.")
    notes += [each.summary() for each in lists]
    return Labels(
        name, [span for span, _ in events], [f for _, f in events], covered, notes, warnings
    )


def _covered(
    listed: Catalogue, utc: Times, scanned: Sequence[int], warnings: list[str]
) -> list[Span]:
    """A list speaks of the days that it states, or of those from its first flare to its last."""
    first, last = scanned
    whole_day = np.timedelta64(86_399_999, "ms")
    times = [time for flare in listed.flares for time in (flare.start, flare.end)]
    times += [time for day in listed.days for time in (day, day + whole_day)]
    if not times:
        return [(first, last)]
    if min(times) > utc[last] or max(times) < utc[first]:
        warnings.append(another_time(listed.name, times, [utc[first], utc[last]]))
        return []
    days = utc[first : last + 1].astype("datetime64[D]")
    earliest, latest = (time.astype("datetime64[D]") for time in (min(times), max(times)))
    known = np.isin(days, listed.days) if listed.days else (days >= earliest) & (days <= latest)
    edges = first + np.flatnonzero(np.diff(np.r_[False, known, False]))
    return [(start, stop - 1) for start, stop in edges.reshape(-1, 2).tolist()]


def need_times(name: str, utc: Times | None) -> Times:
    """Return the frames' times, without which a file in UTC cannot be used."""
    if utc is None:
        raise InputError(
            f"{name}: it is in UTC, but the frames have no times. "
            "Give them a start time and a cadence, or the clock of two frames."
        )
    return utc


def another_time(
    name: str, covers: Sequence[np.datetime64], frames: Sequence[np.datetime64]
) -> str:
    """Say that a file is about another day or time than the frames."""
    its, theirs = (
        " to ".join(
            iso(t.astype("datetime64[ms]"))[:16].replace("T", " ") for t in (min(s), max(s))
        )
        for s in (covers, frames)
    )
    return f"{name}: it is from another day or time. It covers {its} UTC, and the frames {theirs}."


def in_frames(flares: Sequence[Flare], utc: Times, scanned: Sequence[int]) -> list[Span | None]:
    """Return each flare's scanned frames. One between two shows in the later, unless in a pause."""
    first, last = scanned
    pause = _PAUSE * np.median(np.diff(utc)) if len(utc) > 1 else np.timedelta64(0, "s")
    spans: list[Span | None] = []
    for flare in flares:
        begins = max(first, int(np.searchsorted(utc, flare.start)))
        ends = min(last, int(np.searchsorted(utc, flare.end, "right")) - 1)
        unseen = (
            begins > last or ends < first or (ends < begins and utc[begins] - utc[ends] > pause)
        )
        spans.append(None if unseen else (begins, max(begins, ends)))
    return spans
