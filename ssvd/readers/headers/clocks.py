"""The times along an axis: a FITS cube's through astropy's WCS, and a CF time coordinate."""

from __future__ import annotations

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


def seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit of time, if it is one."""
    return _SECONDS.get(unit.lower()) or _SECONDS.get(unit.lower().removesuffix("s"))


def _origin(date: str) -> np.datetime64 | None:
    """An origin may be a date alone, which is its midnight, or end with the hour."""
    forms = (date, f"{date}T00:00", f"{date}:00", re.sub(r" ?(Z|UTC?)$", "T00:00", date))
    return next((time for time in map(parse_time, forms) if time is not None), None)


def axis_times(
    cards: Cards, axis: int, count: int, first: np.datetime64 | None, hdus: Any
) -> Times | None:
    """Return the UTC along a FITS time axis, which counts from 1, if the header gives them.

    Without a reference date, the first frame is at ``first``: the time of observation.
    """
    kind = text(cards, f"CTYPE{axis}").upper()
    stepped = number(cards, f"CDELT{axis}") or number(cards, f"CD{axis}_{axis}")
    stated = text(cards, f"CUNIT{axis}", "TIMEUNIT")
    unit = seconds_in(stated or "s")
    if unit is None:
        return None
    try:
        seconds = unit * _world(cards, axis, count, hdus)
    except (ValueError, KeyError, IndexError, MemoryError):  # wcslib's errors are these
        return None
    # A step of 1 is what the standard, and most writers, put where none is known.
    by_default = np.allclose(np.diff(seconds), unit) and not kind.endswith("-TAB")
    ends = parse_time(text(cards, "DATE-END", "DATE_END"))
    lasts = 0 if ends is None or first is None else (ends - first) / np.timedelta64(1, "s")
    if not np.all(abs(np.diff(seconds)) > 0) or (
        by_default and (not (stepped and stated) or lasts > 2 * count * unit)
    ):
        return None
    origin = _origin(text(cards, "DATEREF"))
    whole, part = (number(cards, f"MJDREF{ending}") or 0 for ending in "IF")
    for key, day in (
        ("MJD", number(cards, "MJDREF") or whole + part),
        ("JD", number(cards, "JDREF")),
    ):
        origin = from_julian(key, day) if origin is None and day else origin
    # astropy writes day 0 of the modified Julian date where no reference was set.
    if origin is None or origin + np.timedelta64(int(seconds[0]), "s") < np.datetime64("1859"):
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
        for key, given in cards.items():
            numeric = isinstance(given, str) and not key.startswith(("CTYPE", "PS"))
            if (value := number(cards, key) if numeric else given) is None:
                continue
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
        unit, origin = (seconds_in(found[1]), _origin(found[2])) if found else (None, None)
        if unit is None or origin is None or not np.all(abs(unit * values) < 1e11):
            return None
        times = after(origin, unit * values.astype(np.float64))
    else:
        times = np.array([parse_time(plain(value)) for value in values], "datetime64[ms]")
    if len(times) and not np.isnat(times).any():
        return np.asarray(times)
    return None
