"""Tables of flares with named columns: HEK's as CSV or JSON, our own, and their like."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Sequence

from ssvd.errors import InputError, cause
from ssvd.solar.flares import (
    OPERATIONAL,
    SCALES,
    Catalogue,
    Flare,
    class_named,
    full_region,
    position_named,
)
from ssvd.solar.lists.dates import read_times
from ssvd.solar.sky import Position
from ssvd.times import iso

Row = tuple[int, dict[str, str]]
"""A line number, and that line's cells by `key_of` their column."""

START = ("eventstarttime", "starttime", "begintime", "start")
END = ("eventendtime", "endtime", "end")
_PEAK = ("eventpeaktime", "peaktime", "maxtime", "peak")
_CLASS = ("flgoescls", "goesclass", "flareclass", "maxclass", "class")
_REGION = ("arnoaanum", "noaaactiveregion", "activeregion", "region")
_EMPTY = re.compile(r"|-+|/+|na[nt]?|n/a|#n/a|null|none|unk", re.IGNORECASE)


def key_of(column: str) -> str:
    """Return a column's name without case, punctuation or a mention of UTC."""
    if column == "eventtype":  # HEK has this number beside event_type, which is "FL" for a flare
        return "eventnumber"
    return re.sub(r"[^a-z]|utc", "", column.lower())


def cell(row: dict[str, str], keys: Sequence[str]) -> str:
    """Return the first of these columns that a row has a value in."""
    return next((row[key] for key in keys if not _EMPTY.fullmatch(row.get(key, ""))), "")


def json_document(name: str, text: str) -> object:
    """Parse JSON, with a message for a download that stopped short."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: it is cut off or damaged ({cause(error)}).") from error


def json_rows(name: str, text: str) -> list[Row]:
    """Return the rows of a HEK reply, of our intervals.json, or of a plain list of objects."""
    rows = json_document(name, text)
    if isinstance(rows, dict):
        rows = rows.get("result", rows.get("intervals"))
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{name}: it is JSON, but no list of events.")
    if rows and "time_tag" in rows[0] and "flux" in rows[0]:
        raise InputError(
            f"{name}: it is X-ray flux, which is loaded as a GOES curve, and lists no flares."
        )
    return [
        (n, {key_of(k): str(v).strip() for k, v in row.items()}) for n, row in enumerate(rows, 1)
    ]


def flares_in(name: str, rows: Sequence[Row]) -> Catalogue:
    """Read rows that have times. A missing end is the peak, or else the start."""
    cells = [[(line, cell(row, keys)) for keys in (START, _PEAK, END)] for line, row in rows]
    times = iter(
        read_times(
            name, [each for three in cells for i, each in enumerate(three) if each[1] or not i]
        )
    )
    flares = []
    for (line, row), three in zip(rows, cells, strict=True):
        start = next(times)
        peak, end = (next(times) if text else None for _, text in three[1:])
        end = end if end is not None else start if peak is None else max(start, peak)
        if end < start:
            raise InputError(f"{name}, line {line}: it ends ({iso(end)}) before it starts.")
        labelled = re.search(r"GOES Class\W+([ABCMX][\d.]+)", row.get("hvlabelsformatted", ""))
        goes_class = class_named(cell(row, _CLASS) or (labelled[1] if labelled else ""))
        region = full_region(_region(cell(row, _REGION)), start)
        scale = row["goesscale"] if row.get("goesscale") in SCALES else OPERATIONAL
        flares.append(
            Flare(
                start, peak, end, goes_class, region, _position(row), cell(row, ["frmname"]), scale
            )
        )
    return Catalogue(flares)


def _region(text: str) -> int:
    """A region is a whole number, so a mark before its last three digits groups thousands."""
    grouped = re.fullmatch(r"(?:NOAA|AR|\s)*(\d\d?)[.,'’\s]?(\d{3})(?:[.,]0+)?", text)
    return int(grouped[1] + grouped[2]) if grouped else int(_number(text) or 0)


def _number(text: str) -> float | None:
    """Spreadsheets also write -20.5 as (20.5) or 20,5-."""
    plain = unicodedata.normalize("NFKC", text).replace(",", ".").replace("−", "-")
    try:
        value = float(re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", plain))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _pair(row: dict[str, str], frame: str) -> tuple[float, float] | None:
    point = re.fullmatch(r"POINT ?\((\S+) (\S+)\)", row.get(f"{frame}coord", ""))
    x, y = map(_number, point.groups() if point else (row.get(frame + axis, "") for axis in "xy"))
    return None if x is None or y is None else (x, y)


def _position(row: dict[str, str]) -> Position | None:
    flat, surface = _pair(row, "hpc"), _pair(row, "hgs")
    # HEK puts a flare with no position at longitude and latitude 0.
    if surface == (0, 0) or (flat is not None and flat[0] == 0):
        return None
    if flat is None and surface is None:
        return position_named(cell(row, ("location", "goeslocation", "position")))
    return Position(*(flat or (None, None)), *(surface or (None, None)))
