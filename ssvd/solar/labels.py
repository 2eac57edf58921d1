"""Known intervals: typed in, or from our own CSV or a HEK flare list."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssvd.errors import InputError
from ssvd.readers.headers.times import Times, iso, parse_time
from ssvd.readers.tables import read_table

# Column names for the start and the end, without case or punctuation. The first pair found wins.
_COLUMNS = (
    ("startframe", "endframe"),
    ("eventstarttime", "eventendtime"),
    ("starttime", "endtime"),
    ("start", "end"),
)
_RANGE = re.compile(r"(\d+)\s*(?:-|–|—|\.\.|to)\s*(\d+)")
_FRAME = re.compile(r"(\d+)(?:[.,]0{1,2})?|[1-9]\d{0,2}(?:[., \u00a0]\d{3})+")
_LOCAL = re.compile(
    r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d),?\s+(\d\d?)(:\d\d(?::[\d.,]+)?)\s*([AP]M)?", re.IGNORECASE
)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "ms")


@dataclass(frozen=True)
class Labels:
    """Spans of frame numbers, and how many listed events lie outside the recording."""

    spans: list[tuple[int, int]]
    outside: int = 0


def read_labels(name: str, data: bytes, scanned: Sequence[int], utc: Times | None) -> Labels:
    """Read ranges such as ``45-94, 120-130``, or a table of starts and ends in frames or UTC.

    Events are cut to the ``scanned`` first and last frame.
    """
    rows = read_table(name, data).rows
    typed = " ".join(cell for _, cells in rows for cell in cells)
    if not _RANGE.sub("", typed).strip(" ,;"):
        pairs, timed = [(1, start, end) for start, end in _RANGE.findall(typed)], False
    else:
        pairs, timed = _pairs(name, rows)
    if timed or any(":" in pair[1] for pair in pairs[:1]):
        spans = _timed_spans(name, pairs, utc)
    else:
        spans = [(_frame(name, line, a), _frame(name, line, b)) for line, a, b in pairs]
        for (line, *_), (start, end) in zip(pairs, spans, strict=True):
            if end < start:
                raise InputError(
                    f"{name}, line {line}: it ends ({end}) before it starts ({start})."
                )
    first, last = scanned
    inside = [(max(a, first), min(b, last)) for a, b in spans if a <= last and b >= first]
    return Labels(sorted(set(inside)), len(pairs) - len(inside))


def _pairs(name: str, rows: list[tuple[int, list[str]]]) -> tuple[list[tuple[int, str, str]], bool]:
    """Return each row's line, start and end, and whether the header says that they are times."""
    for position, (_, cells) in enumerate(rows):
        keys = [re.sub(r"[^a-z]|utc", "", cell.lower()) for cell in cells]
        for start, end in _COLUMNS:
            if start in keys and end in keys:
                pairs = []
                for line, values in rows[position + 1 :]:
                    row = dict(zip(keys, values, strict=False))
                    if row.get("status", "").lower() != "dismissed":
                        pairs.append((line, row.get(start, ""), row.get(end, "")))
                return pairs, "time" in start
    if rows and all(len(cells) in (2, 3) and cells[0][:1].isdigit() for _, cells in rows):
        return [(line, cells[0], cells[-1]) for line, cells in rows], False
    raise InputError(
        f"{name}: no intervals found. Give ranges such as 45-94, or a table with the columns "
        "start_frame and end_frame, or event_starttime and event_endtime."
    )


def _frame(name: str, line: int, text: str) -> int:
    match = _FRAME.fullmatch(text)
    if match is None:
        raise InputError(f"{name}, line {line}: {text!r} is not a frame number.")
    return int(match[1] or re.sub(r"\D", "", text))


def _time(text: str, day_first: bool) -> np.datetime64 | None:
    """Read ISO 8601, or what a spreadsheet makes of it."""
    if _SERIAL.fullmatch(text):
        seconds = round(86400 * float(text.replace(",", ".")))
        return _SPREADSHEET_EPOCH + np.timedelta64(seconds, "s")
    if match := _LOCAL.fullmatch(text):
        first, mark, second, year, hour, rest, half = match.groups()
        day, month = (first, second) if day_first or mark == "." else (second, first)
        year = year if len(year) == 4 else ("20" if int(year) < 70 else "19") + year
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        text = f"{year}-{month}-{day}T{hours}{rest}"
    return parse_time(text)


def _timed_spans(
    name: str, pairs: list[tuple[int, str, str]], utc: Times | None
) -> list[tuple[int, int]]:
    cells = [(line, text) for line, *texts in pairs for text in texts]
    readings = [[_time(text, day_first) for _, text in cells] for day_first in (False, True)]
    whole = [np.array(times) for times in readings if all(time is not None for time in times)]
    if not whole:
        best = min(readings, key=lambda times: sum(time is None for time in times))
        line, text = next(cell for cell, time in zip(cells, best, strict=True) if time is None)
        raise InputError(f"{name}, line {line}: {text!r} is not a time like 2011-02-16T14:19:00.")
    if not pairs:
        return []
    if utc is None:
        raise InputError(
            f"{name}: its events are in UTC, but the frames have no times. "
            "Give them a start time and a cadence."
        )
    if len(whole) == 2 and (differ := np.flatnonzero(whole[0] != whole[1])).size:
        line, text = cells[differ[0]]
        raise InputError(
            f"{name}, line {line}: {text!r} could be day-first or month-first. "
            "Save the dates as 2011-02-16 14:19."
        )
    spans = []
    for (line, *_), (start, end) in zip(pairs, whole[0].reshape(-1, 2), strict=True):
        if end < start:
            raise InputError(f"{name}, line {line}: it ends ({iso(end)}) before it starts.")
        if start <= utc[-1] and end >= utc[0]:
            first = int(np.searchsorted(utc, start))
            spans.append((first, max(first, int(np.searchsorted(utc, end, "right")) - 1)))
    return spans
