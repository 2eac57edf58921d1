"""UTC, parsed and printed. Every time is held in milliseconds."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ssvd.errors import InputError, whole

Times = NDArray[np.datetime64]
Clock = tuple[tuple[int, str], ...]
"""Frames, in order, each with its UTC."""

SCALES = ("UTC", "TAI", "TT", "GPS")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FIRST_YEAR = 1950  # of the hundred that two digits can name, as in SolarSoft
_PACKED_DAY = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_DAY = re.compile(r"(?:[a-z]{3,9},? (?=.*[a-z]))??(\w+)([-/., ]+)(\w+)[-/., ]+(\w+)", re.IGNORECASE)
_DAY_AND_CLOCK = re.compile(
    r"(.{6,40}?)[T_ ]+(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d*)?))?"
    r"[ _]*(Z|UTC?|GMT|TAI|(?:UTC?|GMT)?[+-](?:\d\d?(?::\d\d)?|\d{3,4}))?",
    re.IGNORECASE,
)
_AHEAD_OF_TAI = {"TAI": 0, "TT": 32184, "GPS": -19000}  # milliseconds


def moment(fields: tuple[str | None, ...]) -> np.datetime64 | None:
    """Return the time of a year, month, day, hour, minute and second, if there is such a time."""
    try:
        minute = datetime.fromisoformat("{:0>4}-{:0>2}-{:0>2}T{:0>2}:{:0>2}".format(*fields[:5]))
        seconds = float((fields[5] or "0").replace(",", "."))
        return np.datetime64(minute + timedelta(seconds=seconds), "ms") if seconds < 61 else None
    except (ValueError, OverflowError):
        return None


def full_year(text: str) -> str:
    """Return a year in four digits."""
    return text if len(text) > 2 else str(_FIRST_YEAR + (int(text) - _FIRST_YEAR) % 100)


@functools.lru_cache(4096)  # the rows of a list or of flux have few days between them
def parse_day(text: str, day_first: bool | None = None) -> np.datetime64 | None:
    """Read a date, as 2011-02-16, 20110216, 16-Feb-11 or February 16th 2011; or return None.

    Numbers alone with the year last are read only if ``day_first`` says which way round they are.
    """
    if packed := _PACKED_DAY.fullmatch(text):
        return moment((*packed.groups(), "0", "0", None))
    if not (found := _DAY.fullmatch(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.strip(" .,")))):
        return None
    first, mark, second, third = found.groups()
    numbers = [field for field in (first, second, third) if field.isdecimal()]
    names = [field[:3].lower() for field in (first, second, third) if not field.isdecimal()]
    if len(names) == 1 and names[0] in _MONTHS:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        month = str(_MONTHS.index(names[0]) + 1)
    elif not names and len(first) == 4:
        year, month, day = numbers
    elif not names and len(third) > 1 and day_first is not None:
        day, month, year = numbers if day_first or "." in mark else (second, first, third)
    else:
        return None
    return moment((full_year(year), month, day, "0", "0", None))


def parse_time(given: object, scale: str = "UTC") -> np.datetime64 | None:
    """Read a date that can be read only one way, with a time of day; or return None.

    An offset or a trailing TAI is honoured; otherwise ``scale`` is assumed.
    """
    if not (match := _DAY_AND_CLOCK.fullmatch(str(given).strip())):
        return None
    day, clock = parse_day(match[1]), moment(("1970", "1", "1", match[2], match[3], match[4]))
    if day is None or clock is None:
        return None
    time, zone = day + (clock - np.datetime64(0, "ms")), (match[5] or scale).upper()
    if offset := re.search(r"([+-])(\d\d??):?(\d\d)?$", zone):
        minutes = 60 * int(offset[2]) + int(offset[3] or 0)
        return time - np.timedelta64(minutes if offset[1] == "+" else -minutes, "m")
    return to_utc(time, zone)


def to_utc(time: np.datetime64, scale: str) -> np.datetime64:
    """Turn a time in TAI, TT or GPS into UTC. Any other scale is taken as UTC."""
    if scale not in _AHEAD_OF_TAI:
        return time
    import erfa  # astropy.time would look online for leap seconds

    day = time.astype("datetime64[D]").item()
    leap = erfa.ufunc.dat(day.year, day.month, day.day, 0.5)[0]
    return time - np.timedelta64(round(1000 * leap) + _AHEAD_OF_TAI[scale], "ms")


def from_julian(key: str, day: float) -> np.datetime64 | None:
    """Return the time of a Julian date, modified if ``key`` starts with M."""
    modified = day if key.startswith("M") else day - 2400000.5
    if not 0 < modified < 1e5:
        return None
    return np.datetime64("1858-11-17", "ms") + np.timedelta64(round(86_400_000 * modified), "ms")


def after(start: np.datetime64, seconds: NDArray[np.float64]) -> Times:
    """Return the times that many seconds after ``start``."""
    return np.asarray(start + np.round(1000 * seconds).astype("timedelta64[ms]"))


def elapsed(times: Times) -> NDArray[np.float64]:
    """Return the seconds since the first time."""
    return np.asarray((times - times[0]) / np.timedelta64(1, "s"), np.float64)


def iso(time: np.datetime64, unit: Literal["s", "ms"] | None = None) -> str:
    """Write a time as ISO 8601. Without a ``unit``, it has milliseconds only if they are not 0."""
    text = str(np.datetime_as_string(time, unit=unit or "ms"))
    return text if unit else text.removesuffix(".000")


def clock_readings(given: object) -> Clock:
    """Return (frame, UTC) pairs, or a dictionary of them, checked and in order."""
    pairs: Any = list(given.items()) if isinstance(given, Mapping) else given
    are_pairs = isinstance(pairs, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs
    )
    if not are_pairs or len(pairs) == 1:
        raise InputError(
            "The clock needs the times of two frames or more, as in 0=2011-02-16T14:10:08."
        )
    readings = []
    for frame, text in pairs:
        if (time := parse_time(text)) is None:
            raise InputError(f"A clock's time must look like 2011-02-16T14:10:08, not {text!r}.")
        readings.append((whole("A clock's frame", frame, 0), time))
    readings.sort()
    for (frame, time), (next_frame, next_time) in itertools.pairwise(readings):
        if frame == next_frame or time >= next_time:
            raise InputError(
                "The clock needs different frames, the later with the later time. "
                f"See frames {frame} and {next_frame}."
            )
    return tuple((frame, iso(time)) for frame, time in readings)


def interpolated(clock: Clock, count: int) -> Times:
    """Return times that are even between readings, and go on at the same pace beyond them."""
    frames = np.array([frame for frame, _ in clock])
    times = np.array([time for _, time in clock], "datetime64[ms]")
    seconds, numbers = elapsed(times), np.arange(count)
    before = (np.searchsorted(frames, numbers, "right") - 1).clip(0, len(frames) - 2)
    pace = np.diff(seconds) / np.diff(frames)
    return after(times[0], seconds[before] + pace[before] * (numbers - frames[before]))


def clock_options(given: object) -> dict[str, Any]:
    """Return the reading options for a clock. Two readings are a start time and a cadence."""
    clock = clock_readings(given)
    if len(clock) != 2:
        return {"clock": clock, "start_time": None, "cadence": None}
    (first, _), (second, _) = clock
    seconds = elapsed(np.array([time for _, time in clock], "datetime64[ms]")).item(1)
    start = iso(interpolated(clock, 1)[0])
    return {"clock": (), "start_time": start, "cadence": seconds / (second - first)}
