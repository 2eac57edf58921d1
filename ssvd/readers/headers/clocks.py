"""The times along an axis: a FITS cube's through astropy's WCS, and a CF time coordinate."""

from __future__ import annotations

import contextlib
import re
from typing import Any

import numpy as np

from ssvd.readers.headers.cards import Cards, number, plain, text
from ssvd.readers.headers.instruments import offline
from ssvd.times import SCALES, Times, after, from_julian, parse_time, to_utc

_SECONDS = {
    "ns": 1e-9, "nanosecond": 1e-9, "us": 1e-6, "microsecond": 1e-6, "ms": 1e-3,
    "millisecond": 1e-3, "s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600,
    "hr": 3600, "hour": 3600, "d": 86400, "day": 86400,
}  # fmt: skip


def _seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit.lower()) or _SECONDS.get(unit.lower().removesuffix("s"))


def _origin(date: str) -> np.datetime64 | None:
    """An origin may be a date alone, which is its midnight."""
    time = parse_time(date)
    return parse_time(f"{date}T00:00") if time is None else time


def axis_times(
    cards: Cards, axis: int, count: int, first: np.datetime64 | None, hdus: Any
) -> Times | None:
    """Return the UTC along a FITS time axis, which counts from 1, if the header gives them.

    Without a reference date, the first frame is at ``first``: the time of observation.
    """
    kind = text(cards, f"CTYPE{axis}").upper()
    stepped = number(cards, f"CDELT{axis}") or number(cards, f"CD{axis}_{axis}")
    unit = _seconds_in(text(cards, f"CUNIT{axis}", "TIMEUNIT") or "s")
    if unit is None or not (stepped or kind.endswith("-TAB") or f"PC{axis}_{axis}" in cards):
        return None
    try:
        seconds = unit * _world(cards, axis, count, hdus)
    except (ValueError, KeyError, IndexError, MemoryError):  # wcslib's errors are these
        return None
    if not np.all(np.diff(seconds) > 0):
        return None
    origin = _origin(text(cards, "DATEREF"))
    whole, part = (number(cards, f"MJDREF{ending}") or 0 for ending in "IF")
    for key, day in (
        ("MJD", number(cards, "MJDREF") or whole + part),
        ("JD", number(cards, "JDREF")),
    ):
        origin = from_julian(key, day) if origin is None and day else origin
    if origin is None:
        return None if first is None else after(first, seconds - seconds[0])
    scale = next((s for s in SCALES if kind.startswith(s)), text(cards, "TIMESYS").upper())
    return np.array([to_utc(time, scale) for time in after(origin, seconds)])


def _world(cards: Cards, axis: int, count: int, hdus: Any) -> Any:
    from astropy.io.fits import Header
    from astropy.wcs import WCS

    # Only the axes that time depends on: solar headers' others are often not valid WCS.
    table = cards.get(f"PS{axis}_1")
    axes = [n for n in range(1, 10) if n == axis or (table and cards.get(f"PS{n}_1") == table)]
    header = Header({"WCSAXES": len(axes)})
    for new, old in enumerate(axes, 1):
        for key, value in cards.items():
            if found := re.fullmatch(rf"(CTYPE|CRVAL|CRPIX|CDELT){old}|(PS|PV){old}(_\d)", key):
                header[f"{found[1] or found[2]}{new}{found[3] or ''}"] = value
            elif key in (f"PC{old}_{old}", f"CD{old}_{old}"):
                header[f"{key[:2]}{new}_{new}"] = value
    pixels = np.zeros((count, len(axes)))
    pixels[:, axes.index(axis)] = np.arange(count)
    with offline():
        return WCS(header, hdus, fix=False).wcs_pix2world(pixels, 0)[:, axes.index(axis)]


def coordinate_times(values: Any, units: Any) -> Times | None:
    """Return the UTC of a coordinate: dates as text, or numbers in units like "days since …"."""
    values = np.ravel(values)
    if values.dtype.kind == "M":
        times: Any = values.astype("datetime64[ms]")
    elif values.dtype.kind in "iuf":
        found = re.fullmatch(r"(\w+) since (.+)", str(plain(units)).strip())
        unit, origin = (_seconds_in(found[1]), _origin(found[2])) if found else (None, None)
        if unit is None or origin is None or not np.all(abs(unit * values) < 1e11):
            return None
        times = after(origin, unit * values.astype(np.float64))
    else:
        times = np.array([parse_time(plain(value)) for value in values], "datetime64[ms]")
    with contextlib.suppress(ValueError):
        if len(times) and not np.isnat(times).any() and np.all(np.diff(times).astype(int) >= 0):
            return np.asarray(times)
    return None
