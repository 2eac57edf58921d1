"""Times in lists, as people and spreadsheets rewrite them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ssvd.errors import InputError
from ssvd.times import MONTHS, parse_time

_CLOCK = r",?[\sT]+(?:at )?(\d\d?)(:\d\d(?::[\d.,]+)?)\s*([AP]M)?(?:\s*(?:UTC?|GMT|Z))?"
_NUMBERS = re.compile(rf"(\d\d?)([./-])(\d\d?)\2(\d{{4}}|\d\d){_CLOCK}", re.IGNORECASE)
_WORDS = re.compile(rf"(?:[a-z]{{3,9}}, )?(\w+)[-/. ]+(\w+)[-/., ]+(\w+){_CLOCK}", re.IGNORECASE)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "ms")


def _with_month_name(fields: Sequence[str]) -> tuple[str, str, str] | None:
    """Return the year, month and day of 16 Feb 2011, February 16, 2011 or 2011-Feb-16."""
    numbers = [field for field in fields if field.isdecimal()]
    names = [field[:3].lower() for field in fields if not field.isdecimal()]
    if len(names) != 1 or names[0] not in MONTHS:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return year, str(MONTHS.index(names[0]) + 1), day


def _time(text: str, day_first: bool) -> np.datetime64 | None:
    if _SERIAL.fullmatch(text):
        seconds = round(86400 * float(text.replace(",", ".")))
        return _SPREADSHEET_EPOCH + np.timedelta64(seconds, "s")
    date = None
    if match := _NUMBERS.fullmatch(text):
        first, mark, second, year = match.groups()[:4]
        date = (year, second, first) if day_first or mark == "." else (year, first, second)
    elif match := _WORDS.fullmatch(text):
        date = _with_month_name(match.groups()[:3])
    if match is None or date is None:
        return parse_time(text)
    (year, month, day), (hour, rest, half) = date, match.groups()[-3:]
    year = year if len(year) == 4 else ("20" if int(year) < 70 else "19") + year
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    return parse_time(f"{year}-{month}-{day}T{hours}{rest}")


def read_times(name: str, cells: Sequence[tuple[int, str]]) -> list[np.datetime64]:
    """Read (line, text) cells, all day-first or all month-first. A doubt is an error."""
    readings = [[_time(text, day_first) for _, text in cells] for day_first in (False, True)]
    whole = [times for times in readings if all(time is not None for time in times)]
    if not whole:
        best = min(readings, key=lambda times: sum(time is None for time in times))
        line, text = next(cell for cell, time in zip(cells, best, strict=True) if time is None)
        raise InputError(f"{name}, line {line}: {text!r} is not a time like 2011-02-16T14:19:00.")
    for (line, text), one, other in zip(cells, whole[0], whole[-1], strict=True):
        if one != other:
            raise InputError(
                f"{name}, line {line}: {text!r} could be day-first or month-first. "
                "Save the dates as 2011-02-16 14:19."
            )
    return [time for time in whole[0] if time is not None]
