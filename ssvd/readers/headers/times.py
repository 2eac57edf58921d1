"""Observation times in headers, file names and users' text. All become UTC milliseconds."""

from __future__ import annotations

import re
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.datetime64]

_TEXT = re.compile(
    r"(\d{4})[-./](\d\d?)[-./](\d\d?)[T_ ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?"
    r"[ _]*(Z|UTC?|TAI|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_.Tt ]{0,2}(\d\d)[-_.:h]?(\d\d)"
    r"(?:[-_.:m]?(\d\d)(?!\d)|(?!\d))"
)


def _moment(fields: tuple[str | None, ...]) -> datetime | None:
    try:
        minute = datetime.fromisoformat("{:0>4}-{:0>2}-{:0>2}T{:0>2}:{}".format(*fields[:5]))
        seconds = float((fields[5] or "0").replace(",", "."))
        return minute + timedelta(seconds=seconds) if seconds < 61 else None
    except (ValueError, OverflowError):
        return None


def parse_time(text: object, scale: str = "UTC") -> np.datetime64 | None:
    """Read a year-first date with a time of day, or return None.

    An offset or a trailing TAI is honoured; otherwise ``scale`` (UTC, TAI or TT) is assumed.
    """
    match = _TEXT.fullmatch(str(text).strip())
    moment = _moment(match.groups()) if match else None
    if match is None or moment is None:
        return None
    zone, time = (match[7] or scale).upper(), np.datetime64(moment, "ms")
    if zone[0] in "+-":
        minutes = 60 * int(zone[1:3]) + int(zone[-2:])
        return time - np.timedelta64(minutes if zone[0] == "+" else -minutes, "m")
    if zone in ("TAI", "TT"):
        import erfa  # astropy.time would look online for leap seconds

        ahead = erfa.ufunc.dat(moment.year, moment.month, moment.day, 0.5)[0]
        return time - np.timedelta64(round(1000 * ahead) + (32184 if zone == "TT" else 0), "ms")
    return time


def time_in_name(name: str) -> np.datetime64 | None:
    """Find a time such as 20120719_073001 or 2012-07-19T073001Z in a file's name."""
    for match in _NAME.finditer(name.rpartition("/")[2]):
        if moment := _moment(match.groups()):
            return np.datetime64(moment, "ms")
    return None


def after(start: np.datetime64, seconds: NDArray[np.float64]) -> Times:
    """Return the times that many seconds after ``start``."""
    return np.asarray(start + np.round(1000 * seconds).astype("timedelta64[ms]"))


def elapsed(times: Times) -> NDArray[np.float64]:
    """Return the seconds since the first time."""
    return np.asarray((times - times[0]) / np.timedelta64(1, "s"), np.float64)


def iso(time: np.datetime64) -> str:
    """Write a time as ISO 8601, with milliseconds only where it has them."""
    return str(np.datetime_as_string(time, unit="ms")).removesuffix(".000")
