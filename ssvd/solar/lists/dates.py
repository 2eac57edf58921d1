"""Dates and clocks in lists, as catalogues, people and spreadsheets write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from ssvd.errors import InputError
from ssvd.times import from_julian, full_year, moment, parse_day, parse_time

T = TypeVar("T")

_CLOCK = r"(\d\d?)[:h](\d\d)(?:[:m](\d\d(?:[.,]\d*)?)s?)?\s*([AP])?\.?M?\.?\s*(?:UTC?|GMT|Z)?"
_ENDS_IN_CLOCK = re.compile(rf"(?:(.*?),?(?:\s+|T|_)(?:at )?)?{_CLOCK}", re.IGNORECASE)
_HHMM = re.compile(
    r"[ABU>]?(\d{1,6})(?:[.,]0+)?[A-Z]?(?: ?UTC?)?"
)  # letters: after, before, unsure
_EITHER_WAY = re.compile(r"(?<![\d/-])(\d\d?)([/-])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T_ -]?(\d\d)(\d\d)(\d\d)?Z?)?")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?")
_SPREADSHEET_EPOCH, _DAY = np.datetime64("1899-12-30", "ms"), 86_400_000


class DateCell(NamedTuple):
    """What a cell tells: a day, a time of day, or both."""

    day: np.datetime64 | None = None
    clock: np.timedelta64 | None = None


def parse_date_cell(text: str, day_first: bool = False, *, bare: str = "") -> DateCell:
    """Read a cell. ``bare`` says what a plain number is: a "clock", a "day", "mjd" or "jd"."""
    text = unicodedata.normalize("NFKC", text).strip("' ")
    if (time := parse_time(text)) is not None:
        return _split(time)
    if found := _ENDS_IN_CLOCK.fullmatch(text):
        date, hour, minute, second, half = found.groups()
        hours = int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour)
        day, clock = parse_day(date, day_first) if date else None, _clock(hours, minute, second)
        return DateCell() if clock is None or (date and day is None) else DateCell(day, clock)
    if bare == "clock" and (found := _HHMM.fullmatch(text)):
        digits = found[1].zfill(4 if len(found[1]) <= 4 else 6)
        return DateCell(None, _clock(int(digits[:2]), digits[2:4], digits[4:]))
    if bare == "day" and re.fullmatch(r"\d{6}", text):
        return DateCell(parse_day(f"{full_year(text[:2])}{text[2:]}"))
    if (found := _PACKED.fullmatch(text)) and found[4]:
        return _split(moment(found.groups()))
    if (day := parse_day(text, day_first)) is not None:
        return DateCell(day)
    return _counted(float(text.replace(",", ".")), bare) if _NUMBER.fullmatch(text) else DateCell()


def _split(time: np.datetime64 | None) -> DateCell:
    """A spreadsheet gives a lone time of day the first date that it knows."""
    if time is None:
        return DateCell()
    day = time.astype("datetime64[D]").astype("datetime64[ms]")
    return DateCell(day if day > np.datetime64("1904-01-02") else None, time - day)


def _clock(hours: int, minutes: str, seconds: str | None) -> np.timedelta64 | None:
    rest = float((seconds or "0").replace(",", "."))
    total = round(1000 * (3600 * hours + 60 * int(minutes) + rest))
    return (
        np.timedelta64(total, "ms") if int(minutes) < 60 and rest < 61 and total <= _DAY else None
    )


def _counted(number: float, bare: str) -> DateCell:
    """Read a Julian date, a spreadsheet's days, or Unix's seconds or milliseconds."""
    if bare in ("mjd", "jd") or 2.4e6 < number < 2.5e6:
        return _split(from_julian("MJD" if number < 1e6 else "JD", number))
    if 1e4 <= number < 1e5 or (number < 1 and bare == "clock"):
        return _split(_SPREADSHEET_EPOCH + np.timedelta64(round(86_400 * number), "s"))
    for unit in (1000, 1):
        if 1e11 < unit * number < 4e12:
            return _split(np.datetime64(round(unit * number), "ms"))
    return DateCell()


def one_way(
    name: str, cells: Iterable[tuple[int, str]], read: Callable[[bool], tuple[T, list[str]]]
) -> tuple[T, list[str]]:
    """Read a file's dates all day-first or all month-first, whichever leaves fewer rows out.

    ``read`` returns its result and the rows left out. If both ways do as well, that is an error.
    """
    found = ((line, text, _EITHER_WAY.search(text)) for line, text in cells)
    doubtful = [(line, text) for line, text, at in found if at and int(at[1]) != int(at[3])]
    if not doubtful:
        return read(False)
    one, other = read(False), read(True)
    either = [
        cell
        for cell in doubtful
        if parse_date_cell(cell[1]).day and parse_date_cell(cell[1], True).day
    ]
    if len(one[1]) == len(other[1]) and either:
        raise InputError(
            f"{name}, line {either[0][0]}: {either[0][1]!r} could be day-first or month-first. "
            "Save the dates as 2011-02-16 14:19."
        )
    return min(one, other, key=lambda reading: len(reading[1]))
