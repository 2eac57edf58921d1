"""The one reader of rows into flares, or into frames. An odd row is left out, and counted."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ssvd.errors import InputError
from ssvd.solar.flares import SCALES, Catalogue, Flare, class_named, class_of, scale_of
from ssvd.solar.lists import cells
from ssvd.solar.lists.columns import quirks_of
from ssvd.solar.lists.dates import DateCell, one_way, parse_date_cell
from ssvd.solar.lists.meanings import Column, columns_of
from ssvd.solar.lists.rows import TIMES, Rows
from ssvd.solar.options import Corrections
from ssvd.solar.sky import Position
from ssvd.times import iso

T = TypeVar("T")

_FRAME = re.compile(r"(\d+)(?:[.,]0{1,2})?|[1-9]\d{0,2}(?:[., \u00a0]\d{3})+")
_WHEN = ("start", "peak", "end", "time", "date", "year")
_SLIP, _DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
_EARLIEST, _LATEST = np.datetime64("1859"), np.datetime64("2100")  # from Carrington's flare on
_MOSTLY = 0.75
_ADVICE = "Say what the columns hold"
_WANTED = {
    "class": {"class", "flux"},
    "place": {"location", "longitude", "degrees", "x", "arcseconds"},
}
_TOLD = (
    *("date", "year", "time", "start", "peak", "end", "class", "flux", "region", "location"),
    *("longitude", "latitude", "degrees", "x", "y", "arcseconds"),
)
_USUAL = np.timedelta64(10, "m")  # how long a flare lasts that has only a start


class _OddRowError(Exception):
    """Says what is wrong with a row."""


class _Row:
    """A row's cells by meaning. Several columns may have the same."""

    def __init__(self, line: int, values: list[str], keys: list[str], meanings: list[str]) -> None:
        self.line, self.raw = line, dict(zip(keys, values, strict=False))
        self.named: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for n, (key, meaning, value) in enumerate(zip(keys, meanings, values, strict=False)):
            if meaning == "location" and keys[n + 1 : n + 2] == [""]:  # one name over S20 and W32
                value = cells.joined_location(value, "".join(values[n + 1 : n + 2]))
            if meaning and not cells.is_empty(value):
                self.named[meaning].append((key, value))

    def all(self, *meanings: str) -> Iterator[str]:
        return (value for meaning in meanings for _, value in self.named.get(meaning, ()))

    def first(self, *meanings: str) -> str:
        return next(self.all(*meanings), "")


def catalogue_in(name: str, rows: Rows, *, timed: bool, corrections: Corrections = ()) -> Catalogue:
    """Read rows in UTC or in frames. ``timed`` says whether the frames have times."""
    if ("timetag" in rows.keys and {"flux", "bavg", "bflux"} & {*rows.keys}) or "xrsb" in rows.keys:
        raise InputError(
            f"{name}: it is X-ray flux, which is loaded as a GOES curve, and lists no flares."
        )
    quirks = quirks_of(rows.keys)
    columns, keys = columns_of(name, rows, corrections), rows.keys
    meanings = [column.meaning for column in columns]
    is_empty_json = not rows.names and rows.guessed is None
    if not TIMES & set(meanings) and not is_empty_json:
        raise _no_times(name, rows)
    every = [
        _Row(line, values, keys, meanings)
        for line, values in rows.lines
        if any(map(str.isdigit, "".join(values))) and (values[1:] or values[0][:1].isdigit())
    ]
    every = [row for row in every if list(row.raw) != list(map(str.lower, row.raw.values()))]
    used = [row for row in every if row.raw.get("status", "").lower() != "dismissed"]
    if quirks.flares is not None:
        column, pattern = quirks.flares
        used = [
            row for row in used if re.fullmatch(pattern, row.raw.get(column, ""), re.IGNORECASE)
        ]

    def each(read: Callable[[_Row], T]) -> tuple[list[T], list[str]]:
        found, odd = [], list(rows.odd)
        for row in used:
            try:
                found.append(read(row))
            except _OddRowError as error:
                odd.append((row.line, str(error)))
        return found, [f"{rows.counted} {line}: {why}" for line, why in sorted(odd)]

    if _is_in_frames(used, meanings, timed=timed):
        spans, odd = each(_span)
        return _noted(Catalogue(name, spans=spans, sources=_sources(columns, in_frames=True)), odd)
    places = {_event(r, quirks.event): at for r in every if quirks.event and (at := _position(r))}

    def flare(row: _Row, day_first: bool) -> Flare:
        found = _flare(row, day_first, quirks.scale)
        lent = places.get(_event(row, quirks.event))
        return replace(found, position=lent) if lent and not found.position else found

    dates = ((row.line, text) for row in used for text in row.all(*_WHEN))
    flares, odd = one_way(name, dates, lambda day_first: each(lambda row: flare(row, day_first)))
    endless = bool(flares) and not {"peak", "end"} & set(meanings)
    note = f"{name}: it has no peaks or ends, so each flare is taken to last ten minutes."
    if any(not column.is_certain for column in columns if column.meaning in TIMES):
        _check_plausible(name, flares, odd, _sources(columns))
    notes = [note] if endless else []
    return _noted(Catalogue(name, flares, notes=notes, sources=_sources(columns)), odd)


def _no_times(name: str, rows: Rows) -> InputError:
    problem = (
        f"{name}: no intervals found. Give ranges such as 45-94, a catalogue of flares, or a "
        "table with the columns start and end, in UTC or in frames."
    )
    if any(re.search(r"\d[:/-]\d\d", cell) for _, line in rows.lines[:50] for cell in line):
        return InputError(problem, option="column", advice=_ADVICE)
    return InputError(problem)


def _sources(columns: list[Column], *, in_frames: bool = False) -> str:
    """Say which columns gave the times, the class and the place."""
    meanings = {column.meaning for column in columns}
    told: tuple[str, ...] = _TOLD
    if in_frames:
        told = ("start frame", "end frame") if "start frame" in meanings else ("start", "end")
    parts = [
        f"{meaning} from {' and '.join(c.title for c in columns if c.meaning == meaning)}"
        for meaning in told
        if meaning in meanings
    ]
    lacking = [what for what, by in _WANTED.items() if not in_frames and not by & meanings]
    sentence = f"It takes the {', '.join(parts)}." if parts else ""
    return f"{sentence} No column gives the {' or the '.join(lacking)}." if lacking else sentence


def _check_plausible(name: str, flares: list[Flare], odd: list[str], sources: str) -> None:
    """Refuse a reading that is a guess, unless nearly every row then looks like a flare."""
    plausible = sum(
        flare.start <= (flare.start if flare.peak is None else flare.peak) <= flare.end
        and flare.end - flare.start <= _DAY
        and _EARLIEST <= flare.start < _LATEST
        for flare in flares
    )
    if plausible < _MOSTLY * (count := len(flares) + len(odd)):
        first_odd = f" Not so {odd[0]}." if odd else ""
        raise InputError(
            f"{name}: its columns had to be guessed, and only {plausible} of its {count} rows then "
            f"have a start, a peak and an end in order, within a day, in a likely year."
            f"{first_odd} {sources}",
            option="column",
            advice=_ADVICE,
        )


def _noted(catalogue: Catalogue, odd: list[str]) -> Catalogue:
    """If no row at all can be read, the list is refused."""
    if odd and not (catalogue.flares or catalogue.spans):
        raise InputError(f"{catalogue.name}, {odd[0]}.")
    notes = [
        f"{catalogue.name}: rows that cannot be read are left out: {len(odd)}. The first is {why}."
        for why in odd[:1]
    ]
    return replace(catalogue, notes=notes + catalogue.notes)


def _is_in_frames(rows: list[_Row], meanings: list[str], *, timed: bool) -> bool:
    if "start frame" in meanings:  # our own export has both; its times bring its classes
        return not (timed and any(row.first("class") and row.first("start") for row in rows))
    keys = {key for row in rows[:1] for key, _ in row.named["start"]}
    if {"date", "year"} & set(meanings) or any(re.search("time|date|ut|jd", key) for key in keys):
        return False
    counts = [bool(re.fullmatch(r"-?\d{1,3}[., ]?\d{0,4}", row.first("start"))) for row in rows]
    return 2 * sum(counts) > len(counts)


def _span(row: _Row) -> tuple[int, int]:
    numbers = []
    for part in ("start", "end"):
        text = row.first(f"{part} frame") or row.first(part)
        if not row.named[f"{part} frame"] and re.fullmatch(r"0\d{3}", text):
            raise _OddRowError(f"{text!r} looks like a time of day, but the row has no date")
        if not (found := _FRAME.fullmatch(text)):
            raise _OddRowError(f"{text!r} is not a frame number")
        numbers.append(int(found[1] or re.sub(r"\D", "", text)))
    if numbers[1] < numbers[0]:
        raise _OddRowError(f"it ends ({numbers[1]}) before it starts ({numbers[0]})")
    return numbers[0], numbers[1]


def _event(row: _Row, column: str | None) -> tuple[str, str]:
    return row.raw.get(column or "", ""), row.first("date")


def _date_in(row: _Row, meaning: str, day_first: bool, *, dated: bool) -> DateCell:
    """Join a day and a time of day, which may be in two columns of one meaning."""
    day = clock = None
    for key, text in row.named[meaning]:
        bare = "jd" if "jd" in key else "day" if key.endswith(("date", "day", "dd")) else ""
        new = parse_date_cell(
            text, day_first, bare=bare or ("clock" if dated or day is not None else "")
        )
        if new == (None, None) and day is None and clock is None:
            raise _OddRowError(f"{text!r} is not a time like 2011-02-16T14:19:00")
        if clock is None or (not clock and new.day is None and "date" not in key and "time" in key):
            clock = new.clock
        day = new.day if day is None else day
    return DateCell(day, clock)


def _times(row: _Row, day_first: bool) -> tuple[np.datetime64, np.datetime64 | None, np.datetime64]:
    """A time of day with no date is on the row's day, or the next if it is before the start."""
    date = _date_in(row, "date", day_first, dated=False)
    if row.named["year"] and row.named["month"]:
        date = parse_date_cell(
            "-".join(row.first(part) for part in ("year", "month", "day")), day_first
        )
    elif date.day is None:
        date = DateCell(parse_date_cell(row.first("day"), day_first).day)
    day, dateless = date.day, False
    times: dict[str, np.datetime64] = {}
    for meaning in ("start", "peak", "end") if row.first("start", "peak") else ("time", "end"):
        own, clock = _date_in(row, meaning, day_first, dated=day is not None)
        clock = date.clock if meaning == "time" and clock is None else clock
        day = day if own is None or (times and day is not None) else own
        if clock is None and own is not None:
            raise _OddRowError(f"{row.first(meaning)!r} has no time of day")
        if clock is not None and day is None:
            raise _OddRowError(f"{row.first(meaning)!r} has no date, and nor has its row")
        if clock is not None and day is not None:
            time, dateless = (day if own is None else own) + clock, own is None
            late = dateless and any(earlier - time > _SLIP for earlier in list(times.values())[:1])
            times[meaning] = time + _DAY * late
    if not times.keys() - {"end"}:
        raise _OddRowError("it has no start")
    start, peak = next(iter(times.values())), times.get("peak")
    end = times.get("end", start + _USUAL if peak is None else max(start, peak))
    if end < start and not (dateless and peak is not None and peak >= start):
        raise _OddRowError(f"it ends ({iso(end)}) before it starts")
    return start, peak, end if peak is None or peak - end > _SLIP else max(end, peak)


def _flare(row: _Row, day_first: bool, scale: str | None) -> Flare:
    start, peak, end = _times(row, day_first)
    bracketed = re.findall(r"\( ?(\d{4,5}) ?\)", row.first("location"))
    regions = (cells.region_in(text, start) for text in (*row.all("region"), *bracketed))
    scale = row.first("scale") if row.first("scale") in SCALES else scale
    return Flare(
        start,
        peak,
        end,
        _class(row),
        next(filter(None, regions), None),
        _position(row),
        row.first("method"),
        scale or scale_of(row.first("satellite"), start),
    )


def _class(row: _Row) -> str | None:
    for text in row.all("class"):
        labelled = re.search(r"GOES Class\W+([ABCMX][\d.]+)", text)
        if found := class_named(labelled[1] if labelled else text):
            return class_named(found + row.first("magnitude")) or found if len(found) < 2 else found
    flux = cells.number_in(row.first("flux")) or 0
    return class_of(flux) if 1e-9 < flux < 1e-2 else None


def _position(row: _Row) -> Position | None:
    def pair(
        across: str, up: str, read: Callable[[str], float | None]
    ) -> tuple[float, float] | None:
        x, y = read(row.first(across)), read(row.first(up))
        return None if x is None or y is None else (x, y)

    named = next(filter(None, map(cells.location_in, row.all("location"))), None)
    flat = pair("x", "y", cells.number_in) or cells.pair_in(row.first("arcseconds", "location"))
    surface = pair("longitude", "latitude", cells.degrees_in) or cells.pair_in(row.first("degrees"))
    return cells.position_at(flat, surface) or (named and Position(None, None, *named))
