"""Numbers, regions and positions in a list's cells."""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np

from ssvd.solar.sky import Position

_EMPTY = re.compile(r"|[-–—/?*.]+|na[nt]?|n/a|#n/a|null|none|unk|unknown", re.IGNORECASE)
_DEGREES = r"(\d{1,3}(?:\.\d+)?)°?"
_BEARING = rf"(?:([NSEW]) ?{_DEGREES}|{_DEGREES} ?([NSEW]))"
_LOCATION = re.compile(rf"(?<![A-Z\d]){_BEARING}[ ,/]*{_BEARING}")
_FIXED = re.compile(r"([NS])(\d\d)([EW])(\d\d)(?=[1-4][FNB]\b)")  # H-alpha's importance follows
_PAIR = re.compile(r"(?:POINT)? ?[(\[]? ?([-+−\d.eE]+)[\"″]?[,; ]+([-+−\d.eE]+)[\"″]? ?[)\]]?")
_REGION = re.compile(r"(?:NOAA|AR|[\s#(])*(\d\d?[.,'’\s]\d{3}|\d{1,5})(?:[.,]0+)?(?:[\s)/;,&+].*)?")


def is_empty(text: str) -> bool:
    """Return whether a cell says that its value is not known."""
    return bool(_EMPTY.fullmatch(text))


def number_in(text: str) -> float | None:
    """Spreadsheets also write -20.5 as (20.5) or 20,5-."""
    plain = unicodedata.normalize("NFKC", text).replace(",", ".").replace("−", "-")
    try:
        value = float(re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", plain.strip("'\"°′ ")))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def region_in(text: str, when: np.datetime64) -> int | None:
    """NOAA's numbers passed 10000 in June 2002, and many lists keep the last four digits."""
    found = _REGION.fullmatch(unicodedata.normalize("NFKC", text).upper())
    number = int(re.sub(r"\D", "", found[1])) if found else 0
    if re.fullmatch(r"\d[.,]\d+E\+?\d+", text.upper()):
        number = round(number_in(text) or 0)
    highest = 9000 if when < np.datetime64("2003") else 10000
    wrapped = when >= np.datetime64("2002-06-14") and number < highest
    return number + 10000 * bool(wrapped) if 0 < number < 30000 and number != 9999 else None


def degrees_in(text: str) -> float | None:
    """Read -20, S20 or 20S."""
    found = re.fullmatch(_BEARING, text.upper())
    return _signed(*found.groups())[1] if found else number_in(text)


def _signed(*fields: str | None) -> tuple[str, float]:
    letter, degrees = fields[0] or fields[3] or "", float(fields[1] or fields[2] or 0)
    return letter, -degrees if letter in "SE" else degrees


def location_in(text: str) -> tuple[float, float] | None:
    """Return the longitude and latitude of S20W32, W32 S20 or 20S 32W."""
    if found := _FIXED.search(text):
        text = found[0]
    if not (found := _LOCATION.search(text.upper())):
        return None
    (one, first), (other, second) = _signed(*found.groups()[:4]), _signed(*found.groups()[4:])
    if (one in "NS") == (other in "NS"):
        return None
    return (second, first) if one in "NS" else (first, second)


def joined_location(first: str, second: str) -> str:
    """Return two cells as one if only together they are a location, as S20 and W32 are."""
    together = f"{first} {second}"
    return together if location_in(together) and not location_in(first) else first


def pair_in(text: str) -> tuple[float, float] | None:
    """Read (485, -238) or POINT(485 -238)."""
    x, y = map(number_in, found.groups()) if (found := _PAIR.fullmatch(text)) else (None, None)
    return None if x is None or y is None else (x, y)


def position_at(
    flat: tuple[float, float] | None, surface: tuple[float, float] | None
) -> Position | None:
    """Return the position of arcseconds and degrees, leaving out what stands for "not known"."""
    if surface == (0, 0) or (flat is not None and flat[0] == 0):  # as HEK and RHESSI have it
        return None
    if surface is not None:
        known = abs(surface[0]) <= 360 and abs(surface[1]) <= 90
        surface = (math.remainder(surface[0], 360), surface[1]) if known else None
    if flat is not None and not (max(map(abs, flat)) < 5000 and flat != (-999, -999)):
        flat = None
    if flat is None and surface is None:
        return None
    return Position(*(flat or (None, None)), *(surface or (None, None)))
