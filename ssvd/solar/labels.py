"""Known events as frame numbers: typed in, or from a list of flares."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.tables import decode, read_table
from ssvd.solar.flares import SCALES, SCIENCE, Catalogue, Flare, once_each
from ssvd.solar.lists import noaa
from ssvd.solar.lists import table as hek
from ssvd.times import Times, iso

Span = tuple[int, int]

_RANGE = re.compile(r"(\d+)\s*(?:-|–|—|\.\.|to)\s*(\d+)")
_FRAME = re.compile(r"(\d+)(?:[.,]0{1,2})?|[1-9]\d{0,2}(?:[., \u00a0]\d{3})+")
_HALF_A_DAY = np.timedelta64(12, "h")


@dataclass(frozen=True, eq=False)
class Labels:
    """The listed events within the scanned frames, and how many lie outside them."""

    name: str
    spans: list[Span]
    flares: list[Flare | None]
    """For each span, what the list says of it; None if the list is in frames."""
    outside: int = 0
    notes: list[str] = field(default_factory=list)


def read_labels(name: str, data: bytes, scanned: Sequence[int], utc: Times | None) -> Labels:
    """Read ranges such as ``45-94, 120-130``, or a list of events in frames or UTC.

    Events are cut to the ``scanned`` first and last frame.
    """
    listed = _listed(name, data, timed=utc is not None)
    if isinstance(listed, Catalogue):
        return _in_frames(name, listed, scanned, utc)
    first, last = scanned
    inside = [(max(a, first), min(b, last)) for a, b in listed if a <= last and b >= first]
    spans, outside = sorted(set(inside)), len(listed) - len(inside)
    notes = [f"{name}: events outside the scanned frames are left out: {outside}."] * bool(outside)
    return Labels(name, spans, [None] * len(spans), outside, notes)


def _listed(name: str, data: bytes, *, timed: bool) -> Catalogue | list[Span]:
    if data.startswith(b"\x89HDF"):
        return noaa.read_summary(name, data)
    text = decode(name, data)
    if catalogue := noaa.read_text_list(name, text):
        return catalogue
    if text.lstrip().startswith(("{", "[")):
        rows = hek.json_rows(name, text)
    else:
        table = read_table(name, data)
        typed = " ".join(cell for _, cells in table.rows for cell in cells)
        if not _RANGE.sub("", typed).strip(" ,;"):
            rows = [(1, {"start": start, "end": end}) for start, end in _RANGE.findall(typed)]
        else:
            rows = _named(name, table.rows)
            _check_whole(name, text, table.delimiter, rows)
    rows = [
        (line, row)
        for line, row in rows
        if row.get("status", "").lower() != "dismissed"
        and row.get("eventtype", "FL").upper() in ("FL", "FLARE")
    ]
    first = rows[0][1] if rows else {}
    # Our own export has both. Its frame numbers serve, unless its classes are wanted too.
    by_frames = "startframe" in first and not (
        timed and any(hek.cell(r, ["flgoescls"]) for _, r in rows)
    )
    if not by_frames and (first.keys() & set(hek.START[:-1]) or ":" in first.get("start", "")):
        return hek.flares_in(name, rows)
    return [_span(name, line, row) for line, row in rows]


def _named(name: str, rows: list[tuple[int, list[str]]]) -> list[hek.Row]:
    """Return the rows below the header by their columns' names."""
    for position, (_, cells) in enumerate(rows):
        keys = list(map(hek.key_of, cells))
        if set(keys) & {"startframe", *hek.START} and set(keys) & {"endframe", *hek.END}:
            return [
                (line, dict(zip(keys, values + [""] * len(keys), strict=False)))
                for line, values in rows[position + 1 :]
            ]
    if rows and all(len(cells) in (2, 3) and cells[0][:1].isdigit() for _, cells in rows):
        return [(line, {"start": cells[0], "end": cells[-1]}) for line, cells in rows]
    raise InputError(
        f"{name}: no intervals found. Give ranges such as 45-94, one of NOAA's lists, or a table "
        "with the columns start_frame and end_frame, or event_starttime and event_endtime."
    )


def _check_whole(name: str, text: str, delimiter: str, rows: list[hek.Row]) -> None:
    """A table that stops in the middle of a row has lost the rows after it too."""
    if len(rows) > 0 and not text.endswith(("\n", "\r")) and delimiter != " ":
        cells = next(csv.reader(text.splitlines()[-1:], delimiter=delimiter))
        if len(cells) < len(rows[-1][1]):
            raise InputError(
                f"{name}, line {rows[-1][0]}: the list is cut off here. Fetch it again."
            )


def _span(name: str, line: int, row: dict[str, str]) -> Span:
    start, end = (
        _frame(name, line, row.get(f"{key}frame", row.get(key, ""))) for key in ("start", "end")
    )
    if end < start:
        raise InputError(f"{name}, line {line}: it ends ({end}) before it starts ({start}).")
    return start, end


def _frame(name: str, line: int, text: str) -> int:
    match = _FRAME.fullmatch(text)
    if match is None:
        raise InputError(f"{name}, line {line}: {text!r} is not a frame number.")
    return int(match[1] or re.sub(r"\D", "", text))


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
        " to ".join(iso(t)[:16].replace("T", " ") for t in (min(s), max(s)))
        for s in (covers, frames)
    )
    return f"{name}: it is from another day or time. It covers {its} UTC, and the frames {theirs}."


def frames_between(
    start: np.datetime64, end: np.datetime64, utc: Times, scanned: Sequence[int]
) -> Span | None:
    """Return the scanned frames of a time. What falls between two frames shows in the later."""
    first, last = scanned
    if start > utc[last] or end < utc[first]:
        return None
    begins = max(first, int(np.searchsorted(utc, start)))
    return begins, min(last, max(begins, int(np.searchsorted(utc, end, "right")) - 1))


def _in_frames(
    name: str, catalogue: Catalogue, scanned: Sequence[int], utc: Times | None
) -> Labels:
    utc = need_times(name, utc)
    begins, ends = utc[list(scanned)]
    close = (
        f for f in catalogue.flares if f.start < ends + _HALF_A_DAY and f.end > begins - _HALF_A_DAY
    )
    spans = ((frames_between(f.start, f.end, utc, scanned), f) for f in once_each(close))
    inside = [(span, flare) for span, flare in spans if span is not None]
    outside = sum(f.start > ends or f.end < begins for f in catalogue.flares)
    covers = catalogue.covers or [time for f in catalogue.flares for time in (f.start, f.end)]
    notes = []
    if covers and (min(covers) > ends or max(covers) < begins):
        notes.append(another_time(name, covers, [begins, ends]))
    elif not inside:
        notes.append(f"{name}: it lists no flare at the time of the frames.")
    if outside:
        notes.append(f"{name}: events outside the scanned frames are left out: {outside}.")
    if any(flare.scale == SCIENCE for _, flare in inside):
        notes.append(f"{name}: its classes are on {SCALES[SCIENCE]}.")
    return Labels(name, [span for span, _ in inside], [f for _, f in inside], outside, notes)
